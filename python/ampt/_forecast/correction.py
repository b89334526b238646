"""What the mean error file means for one domain: its plan, its rates, and a line for the log."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ampt._base import AmptError, Singles
from ampt._forecast.paths import Paths
from ampt._geometry.protocol import Geometry
from ampt._host.kept import KeptArrays
from ampt._parallel import Team
from ampt._plan import Plan
from ampt._plan.resolve import resolve
from ampt._schemes import mean_error


class Correction(NamedTuple):
    plan: Plan
    rates: Mapping[str, Singles]  # by field
    lines: Sequence[str] = ()

    def tell_layers(self, kept: KeptArrays) -> None:
        """The file settles an open depth, to which the host's arrays must then keep."""
        for name, rate in self.rates.items():
            if self.plan.fields[name].has_open_depth:
                if kept.layers not in (0, layers := rate.shape[2]):
                    raise AmptError(
                        f"ampt_init: '{name}' has {layers} layers in the mean error file, but "
                        f"{kept.layers} in the restart file or the scaling record."
                    )
                kept.layers = layers


def find_correction(team: Team, geometry: Geometry, plan: Plan, paths: Paths) -> Correction:
    """Collective. A run that perturbs nothing, such as a control, does not open the file."""
    config, fields = plan.config, mean_error.correctable(plan)
    if not (config.mean_error_path and config.mean_error_share and fields):
        return Correction(plan, {})
    path, is_there = paths.of_mean_error()
    if not is_there:
        return Correction(plan, {}, [f"this nest gets no mean error, since there is no {path}"])
    rates = mean_error.read_rates(team, geometry, plan, path)
    line = f"{config.mean_error_share:g} of the mean error in {path} is added to {', '.join(rates)}"
    if lacking := [field.name for field in fields if field.name not in rates]:
        line += f". It has none for {', '.join(lacking)}"
    return Correction(resolve(config, geometry, set(rates), plan.host), rates, [line])
