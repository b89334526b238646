"""One suite for all couplings. A model's tests subclass it, and give it the fixture `mock`."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from conformance.mock import STEPS, Forecast

SOIL = ("t_so", "w_so")
HALF = STEPS // 2
# Per second: small beside the limits, and large beside the rounding of real32.
FLOORS = {"t": 1e-4, "theta": 1e-4, "u": 2e-4, "v": 2e-4, "qv": 1e-9, "t_so": 1e-4, "w_so": 1e-7}


def quoted(names):
    return ", ".join(f"'{name}'" for name in names)


def everything(mock, scheme="hybrid", more=""):
    """Patterns and scalings are renewed at different steps, and some steps renew nothing."""
    air = [name for name in mock.fields if name not in SOIL]
    scales = f"length_scale = {mock.length_scale}, time_scale = {10 * mock.dt}"
    soil = "initial_soil = T" * (len(air) < len(mock.fields))
    return f"""
        &ampt scheme = '{scheme}', fields = {quoted(mock.fields)}, defaults = 'grid',
              pattern_interval = {3 * mock.dt}, {more} {soil} /
        &ampt_field name = {quoted(mock.fields)}, {scales}, scaling_interval = {5 * mock.dt} /
        &ampt_sppt fields = {quoted(air)}, length_scale = {2 * mock.length_scale} /
    """


def floors(mock, fields, *, interval, more=""):
    """Amplitudes that do not depend on the physics, and patterns that move every `interval`."""
    scales = f"length_scale = {mock.length_scale}, time_scale = {2 * interval}"
    groups = (
        f"&ampt_field name = '{name}', kappa = 0, floor = {FLOORS[name]}, {scales} /\n"
        for name in fields
    )
    general = f"fields = {quoted(fields)}, pattern_interval = {interval}, {more}"
    return f"&ampt {general} /\n{''.join(groups)}"


def effect(mock, folder, forecast):
    """What ampt has done to each domain's state, and the log."""
    forecast = replace(forecast, steady=True)
    plain = mock.run(folder, replace(forecast, settings=None, ranks=1)).states
    states, log = mock.run(folder, forecast)
    pairs = zip(states, plain, strict=True)
    return [
        {name: ours[name] - theirs[name] for name in mock.fields} for ours, theirs in pairs
    ], log


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def correlation(a, b):
    both = (a != 0) & (b != 0)
    return np.corrcoef(a[both], b[both])[0, 1]


def misfits(mock, change, summary):
    """The patterns stand still, so each step adds the same. A limit may leave a point as it was."""
    steps = int(summary.split()[0])
    for name in mock.fields:
        line = rf"ampt: {name}: typical increment (\S+).* (\S+) % of points limited"
        size, cut = map(float, re.search(line, summary).groups())
        received = rms(change[name][change[name] != 0]) / steps
        if not (0.95 * received * np.sqrt(1 - cut / 100) < size < 1.05 * received and cut < 50):
            yield f"{name}: {size} logged with {cut} % limited, and {received:.3g} received"


def assert_as_logged(mock, changes, log):
    """The domains may end in any order."""
    summaries = re.split(r"ampt: (?=\d+ steps)", log)[1:]
    assert min(int(summary.split()[0]) for summary in summaries) == STEPS
    found = [
        [text for pair in zip(changes, order, strict=True) for text in misfits(mock, *pair)]
        for order in permutations(summaries)
    ]
    assert min(found, key=len) == []


class Conformance:
    nest = False

    @pytest.fixture(scope="class")
    @classmethod
    def forecast(cls, mock):
        return Forecast(everything(mock), nest=cls.nest)

    @pytest.fixture(scope="class")
    @classmethod
    def continuous(cls, mock, forecast, tmp_path_factory):
        return mock.run(tmp_path_factory.mktemp("continuous"), forecast).states

    def test_scheme_none_changes_no_bit_and_a_scheme_changes_all_fields(
        self, mock, forecast, continuous, tmp_path
    ):
        plain = mock.run(tmp_path, replace(forecast, settings=None)).states
        none = mock.run(tmp_path, replace(forecast, settings="&ampt scheme = 'none' /")).states
        np.testing.assert_equal(none, plain)
        assert len(continuous) == 1 + self.nest
        for perturbed, state in zip(continuous, plain, strict=True):
            assert [n for n in mock.fields if np.array_equal(perturbed[n], state[n])] == []

    def test_ranks_and_threads_change_no_bit(self, mock, forecast, continuous, tmp_path):
        states = mock.run(tmp_path, replace(forecast, ranks=3, threads=2)).states
        np.testing.assert_equal(states, continuous)

    def test_a_restart_on_other_ranks_changes_no_bit(self, mock, forecast, continuous, tmp_path):
        """Step 7 renews nothing."""
        mock.run(tmp_path, replace(forecast, end=7, ranks=2))
        states = mock.run(tmp_path, replace(forecast, start="restart", first=7, threads=3)).states
        np.testing.assert_equal(states, continuous)

    def test_a_second_start_in_one_process_is_like_the_first(
        self, mock, forecast, continuous, tmp_path
    ):
        states, log = mock.run(tmp_path, replace(forecast, twice=True))
        assert log.count("ampt: cold start") == 2 * len(states)
        np.testing.assert_equal(states, continuous)

    def test_a_lost_restart_file_is_named_even_within_the_first_pattern(
        self, mock, forecast, tmp_path
    ):
        mock.run(tmp_path, replace(forecast, end=2))
        for path in reversed(mock.restart_files(tmp_path, 2)[: 1 + self.nest]):
            path.unlink()
            remedy = rf"{re.escape(path.name)} is missing.* set begin_time = {2 * mock.dt:g}"
            with pytest.raises(AssertionError, match=remedy):
                mock.run(tmp_path, replace(forecast, start="restart", first=2))

    def test_a_member_branches_from_a_run_without_ampt(self, mock, forecast, tmp_path):
        """A nest cannot tell that from opening late, after which its physics would spin up."""
        more = f"begin_time = {4 * mock.dt}, scaling_spin_up = {not self.nest},"
        late = replace(forecast, settings=everything(mock, more=more))
        whole = mock.run(tmp_path, late).states
        mock.run(tmp_path, replace(forecast, settings=None, end=4))
        np.testing.assert_equal(
            mock.run(tmp_path, replace(late, start="restart", first=4)).states, whole
        )

    def test_a_replay_has_the_scalings_of_its_control(self, mock, forecast, tmp_path):
        """The physics does not answer, so the control has the tendencies of a live member."""
        changes = {}
        for mode in ("live", "record", "replay"):
            more = f"scaling_mode = '{mode}', scaling_path = 'scalings.nc',"
            own = replace(forecast, settings=everything(mock, "ampt", more))
            changes[mode], _ = effect(mock, tmp_path, own)
        for live, control, member in zip(*changes.values(), strict=True):
            for name in mock.fields:
                assert not control[name].any(), name
                assert rms(member[name] - live[name]) < 0.01 * rms(live[name]), name

    @pytest.mark.parametrize("clock", ["forecast", "calendar"])
    def test_two_cycles(self, mock, tmp_path, clock):
        """Each starts cold. The second has patterns of its own, which by the calendar go on from
        the first's. A restart within it changes no bit."""
        text = floors(mock, ["u"], interval=mock.dt, more=f"pattern_clock = '{clock}'")
        second = Forecast(text, "cycle", first=HALF, nest=self.nest, steady=True)
        runs = Forecast(text, end=HALF, nest=self.nest), second, Forecast(text, nest=self.nest)
        changes = [effect(mock, tmp_path, forecast)[0] for forecast in runs]
        for early, late, whole in (
            [own["u"] for own in each] for each in zip(*changes, strict=True)
        ):
            assert 0.5 < rms(late) / rms(early) < 2
            assert correlation(early, late) < 0.7
            error = rms(early + late - whole) / rms(whole)
            assert error < 0.01 if clock == "calendar" else error > 0.3
        if clock == "forecast":
            unbroken = mock.run(tmp_path, second).states
            mock.run(tmp_path, replace(second, end=HALF + 2))
            resumed = mock.run(tmp_path, replace(second, start="restart", first=HALF + 2))
            np.testing.assert_equal(resumed.states, unbroken)

    def test_the_state_receives_what_the_log_says(self, mock, tmp_path):
        text = floors(mock, mock.fields, interval=100 * mock.dt)
        changes, log = effect(mock, tmp_path, Forecast(text, nest=self.nest, threads=2))
        assert_as_logged(mock, changes, log)
        for name in (mock.heat, "u", "v") if self.nest else ():
            assert correlation(mock.under_nest(changes[0][name]), changes[1][name]) > 0.8, name

    def test_an_initial_perturbation_is_added_once(self, mock, tmp_path):
        text = f"""
            &ampt fields = '' /
            &ampt_field name = 'u', initial_amplitude = 0.5, length_scale = {mock.length_scale} /
        """
        (change,), _ = effect(mock, tmp_path, Forecast(text))
        assert 0.3 < rms(change["u"][change["u"] != 0]) < 0.7
        assert not change["v"].any()

    def test_the_documented_settings_perturb_heat_and_winds(self, mock, tmp_path):
        changes, _ = effect(mock, tmp_path, Forecast("&ampt defaults = 'grid' /", nest=self.nest))
        for change in changes:
            assert {name for name in mock.fields if change[name].any()} == {mock.heat, "u", "v"}

    @pytest.mark.parametrize(
        ("setting", "refused"),
        [
            ("fields = '{heat}', 'p'", "field 'p'"),
            ("patterns = 'unheard_of'", "pattern 'unheard_of'"),
            ("processes = 'unheard_of'", "process 'unheard_of'"),
        ],
    )
    def test_what_the_coupling_cannot_honour_is_refused(self, mock, tmp_path, setting, refused):
        text = f"&ampt defaults = 'grid', {setting.format(heat=mock.heat)} /"
        with pytest.raises(AssertionError, match=f"does not offer the {refused}"):
            mock.run(tmp_path, Forecast(text))


class ConformanceWithNest(Conformance):
    nest = True
