"""From the ensembles run so far to the next factor to try.

Were the model linear, a factor f on the amplitudes would turn each member c + d into c + f d.
So one ensemble gives the CRPS at every factor, and the next round checks the least of them.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.ensemble import skill
from ampt._tools.ensemble.plan import Settings
from ampt._tools.ensemble.runs import Forecasts
from ampt._tools.gridded.values import Array

RESCALINGS = 2.0 ** (np.arange(-12, 13) / 4)  # 1/8 to 8
TOLERANCE = 0.05  # the CRPS is flat near its least, so a finer factor would mean nothing
_RETREAT = 3.0  # from a factor at which the members blow up
_RESPONSE = (0.4, 1.5)  # limits on the power of the factor by which departures are taken to grow
# On a plateau, a step of at least this ratio changes no spread by more than this power of it.
_PLATEAU_STEP, _PLATEAU_POWER = 1.5, 0.15
_WORTHWHILE_GAIN = 0.01  # of the control's CRPS, for a step along a plateau


@dataclass(frozen=True)
class Round:
    """One ensemble. `means` is empty if too few members finished."""

    factor: float
    settings: Settings
    forecasts: Forecasts
    means: dict[str, skill.Skill]

    @classmethod
    def of(cls, factor: float, settings: Settings, forecasts: Forecasts) -> "Round":
        skills = skill.pooled_skill(
            [
                skill.skill_of(forecasts.cases[date], [*members.values()], RESCALINGS.tolist())
                for date, members in forecasts.ensembles(settings).items()
            ]
        )
        result = cls(factor, settings, forecasts, skill.overall(skills, forecasts.control.hours))
        if result.means and math.isnan(result.relative_crps):
            raise AmptError("the control equals the reference, so the best amplitude is 0.")
        if result.means and not any(mean.variance > 0 for mean in result.means.values()):
            raise AmptError(
                "the members do not differ. Does the model pass its member to ampt, "
                "and read the settings that it is given?"
            )
        return result

    @property
    def relative_crps(self) -> float:
        return skill.relative_crps(self.means) if self.means else math.nan

    @property
    def curve(self) -> Array:
        """The relative CRPS at each of the RESCALINGS."""
        return skill.relative_rescaled_crps(self.means)

    @property
    def rescaling(self) -> float:
        return least(self.curve) if self.means else math.nan

    def __str__(self) -> str:
        if not self.means:
            return f"at the factor {self.factor:g}, too few members finished."
        return (
            f"at the factor {self.factor:g}, the CRPS is {self.relative_crps:.3f} of the "
            f"control's. Rescaling puts the least at {self.factor * self.rescaling:.3g}."
        )


def least(curve: Array) -> float:
    """The rescaling at the vertex of a parabola through the curve's lowest points."""
    index = int(np.argmin(curve))
    if index in (0, len(curve) - 1):
        return float(RESCALINGS[index])
    left, middle, right = curve[index - 1 : index + 2]
    shift = (left - right) / (2 * (left - 2 * middle + right))
    return float(RESCALINGS[index] * (RESCALINGS[1] / RESCALINGS[0]) ** shift)


@dataclass
class Search:
    rounds: list[Round] = field(default_factory=list)

    @property
    def scored(self) -> list[Round]:
        return [one for one in self.rounds if one.means]

    @property
    def has_settled(self) -> bool:
        return abs(math.log(self.rounds[-1].rescaling)) < TOLERANCE

    @property
    def is_on_plateau(self) -> bool:
        """Rescaling asks for a larger or smaller spread, but the factor no longer gives it."""
        if len(self.scored) < 2 or self.has_settled:
            return False
        before, last = self.scored[-2:]
        step = abs(math.log(last.factor / before.factor))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = [
                mean.variance / before.means[name].variance for name, mean in last.means.items()
            ]
            growth = np.nanmax(np.abs(np.log(ratios))) / 2
        return bool(step >= math.log(_PLATEAU_STEP) and growth < _PLATEAU_POWER * step)

    def next_factor(self) -> float | None:
        """None when there is nothing left to try. Three digits, which name the round's folders."""
        if self.has_settled or self.is_on_plateau:
            return None
        broken = min((one.factor for one in self.rounds if not one.means), default=math.inf)
        if not self.scored:
            factor = broken / _RETREAT
        elif (factor := self._estimate()) >= broken:
            factor = math.sqrt(self.scored[-1].factor * broken)
        factor = float(f"{factor:.3g}")
        return None if any(one.factor == factor for one in self.rounds) else factor

    def best(self) -> Round:
        """Of those that were run. The survivors of a round that lost members may flatter it."""
        if not self.scored:
            raise AmptError("in no round did two members finish.")
        on_plateau = self.scored[-1] if self.is_on_plateau else None

        def rank(one: Round) -> tuple[int, float]:
            handicap = _WORTHWHILE_GAIN * (one is on_plateau)
            return len(one.forecasts.failures), one.relative_crps + handicap

        return min(self.scored, key=rank)

    def _estimate(self) -> float:
        """Departures grow more slowly than the amplitude once they saturate. Two rounds tell."""
        *earlier, last = self.scored
        power = 1.0
        if earlier and all(
            RESCALINGS[0] < r.rescaling < RESCALINGS[-1] for r in (earlier[-1], last)
        ):
            growth = math.log(earlier[-1].rescaling / last.rescaling)
            power = float(np.clip(growth / math.log(last.factor / earlier[-1].factor), *_RESPONSE))
        return last.factor * float(np.clip(last.rescaling ** (1 / power), *RESCALINGS[[0, -1]]))
