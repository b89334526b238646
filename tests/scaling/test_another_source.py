"""A source of scalings that is written as docs/architecture.md says needs nothing else."""

import numpy as np

from ampt._scaling import sources
from ampt._scaling.scalings import Scalings
from support import weather

HOUR = 3600.0


class HourlyProfiles(Scalings):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.windows, self._hour = {}, None

    def due(self, time, *, anew):
        return self.terms if anew or time // HOUR != self._hour else ()

    def next_time(self, time):
        return (time // HOUR + 1) * HOUR

    def renew(self, due, dt, host, maxima):
        self._hour = due.time // HOUR if due.active else None
        values = {term.name: profile(due.time, host.depth(term.field)) for term in due.scalings}
        return self._adopt(due, values)

    def save(self):
        progress, stored = super().save()
        return progress | {"hour": self._hour}, stored

    def restore(self, progress, file):
        super().restore(progress, file)
        self._hour = progress["hour"]


def profile(time, depth):
    return 1e-4 * (1 + time // HOUR) * np.arange(1.0, 1 + depth)


def test_it_serves_steps_queries_and_a_restart(tmp_path, monkeypatch):
    monkeypatch.setitem(sources._SOURCES, "replay", HourlyProfiles)
    general = "fields = 'u', scaling_mode = 'replay', scaling_path = 'none', pattern_interval = 9e3"
    settings = general, "&ampt_field name = 'u', window = 9e3 /"
    pert, renewals = weather.perturber(*settings), []
    for time in np.arange(0, 8000, 600.0).tolist():
        renewals += [time] * pert.due(time)
        u = np.zeros((26, 19, 8))
        pert.step(time, 600.0, u=u)
        weather.assert_close(u, 600 * 0.75 * profile(time, 8) * pert.get("u_pattern"))
        if time == 4200:
            pert.save(tmp_path / "restart.nc")
            pert = weather.perturber(*settings, restart=tmp_path / "restart.nc")
    assert renewals == [0, HOUR, 4800, 2 * HOUR]
