"""One run of the model: its quantities by lead time, and whether it is fit to be scored."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.gridded.catalogue import Catalogue
from ampt._tools.gridded.levels import Level, chosen_levels, describe_levels
from ampt._tools.gridded.options import Choices
from ampt._tools.gridded.points import Points
from ampt._tools.gridded.values import Array
from ampt._tools.pairing.quantities import Quantity, Variables, names_in
from ampt._tools.pairing.reading import Reader
from ampt._tools.pairing.series import Sample, Series
from ampt._tools.pairing.starts import start_one_run
from ampt._tools.pairing.truth import Pair, unpaired


@dataclass(frozen=True)
class Output:
    """What a run has of one quantity. `accumulation` is that of rain, if it was asked for."""

    title: str
    series: Series
    levels: list[Level | None]  # those that are scored
    accumulation: float | None

    @property
    def units(self) -> str:
        return self.series.first.first.stack.units

    @property
    def points(self) -> Points:
        return self.series.first.points

    @property
    def profile(self) -> list[Level]:
        """The levels, or nothing for a quantity that has only one."""
        return [level for level in self.levels if level and len(self.series.levels) > 1]

    def pairs(self) -> list[Pair]:
        return unpaired(self.series, self.levels, self.accumulation)

    def sample(self, pair: Pair) -> Sample:
        for sample in self.series.at(pair.level, pair.interval).values():
            return sample
        raise AmptError(
            f"it lacks {self.title} for {pair.interval}{f', {pair.level}' * bool(pair.level)}"
        )


def find_quantities(
    paths: Sequence[Path], quantities: Mapping[str, Quantity], choices: Choices
) -> tuple[dict[str, Variables], Catalogue]:
    """Each quantity that the files have."""
    wanted = names_in(quantity for quantity in quantities.values() if quantity.required)
    catalogue = Catalogue(paths, choices, wanted, names_in(quantities.values()))
    found = {}
    for name, quantity in quantities.items():
        if not (absent := quantity.absent(catalogue.stacks)):
            found[name] = quantity.among(catalogue.stacks)
        elif quantity.required:
            raise AmptError(f"it has no variable '{absent[0]}', only {', '.join(catalogue.names)}")
    return found, catalogue


class Forecast:
    """Values are read on demand. `date` is the start that the model was given, as YYYYMMDDHH."""

    def __init__(
        self,
        paths: Sequence[Path],
        quantities: Mapping[str, Quantity],
        choices: Choices,
        date: str | None = None,
    ) -> None:
        found, catalogue = find_quantities(paths, quantities, choices)
        self.paths, self.notes = paths, catalogue.notes
        for name in list(found):
            if ambiguity := catalogue.ambiguity(found[name].stacks):
                if quantities[name].required:
                    raise AmptError(ambiguity)
                del found[name]
        if not found:
            raise AmptError(
                f"it has none of the usual variables, only {', '.join(catalogue.names)}. "
                "Name yours with --variable, as in --variable t_2m=T_2M"
            )
        stacks = [stack for variables in found.values() for stack in variables.all]
        for stack in (stack for stack in stacks if len(stack.members) > 1):
            raise AmptError(
                f"{stack.name!r} has {len(stack.members)} members along "
                f"{stack.member_dimension!r}, but should be one run of the model"
            )
        start_one_run(stacks, date)
        series = {name: _series(name, quantities[name], found[name], choices) for name in found}
        levels = chosen_levels([own.levels for own, _ in series.values()], choices.levels)
        self.outputs = {
            name: Output(quantities[name].title, own, chosen, accumulation)
            for (name, (own, accumulation)), chosen in zip(series.items(), levels, strict=True)
            if chosen
        }
        self.quantities = {name: quantities[name] for name in self.outputs}
        for name, output in self.outputs.items():
            self.notes += quantities[name].doubts(name, output.units)
        if choices.accumulation and not any(o.accumulation for o in self.outputs.values()):
            raise AmptError(
                "--accumulation finds no rain. Name it as --variable precipitation=NAME"
            )
        ends = [set(o.series.ends(level)) for o in self.outputs.values() for level in o.levels]
        self.ends = sorted(set.intersection(*ends))  # in seconds
        self.hours: Array = np.array(self.ends) / 3600
        if any(len(own) > len(self.ends) for own in ends):
            self.notes.append("Only the times at which all variables are given are scored.")

    def by_time(self, name: str) -> dict[float, list[Pair]]:
        by_end = defaultdict(list)
        for pair in self.outputs[name].pairs():
            by_end[pair.interval.end].append(pair)
        return {end: by_end[end] for end in self.ends}

    def read(self, name: str, pairs: Sequence[Pair], onto: Points, reader: Reader) -> Array:
        """[pair, point]: NaN where the file marks a value missing, inf where it is not finite."""
        samples = [self.outputs[name].sample(pair) for pair in pairs]
        return reader.read(samples, onto, keep_inf=True)


def check_control(control: Forecast, reader: Reader) -> None:
    """Raise AmptError unless the forecast is finite, and has several times."""
    if len(control.hours) < 2:
        raise AmptError("it holds fewer than two times with all of its variables")
    for name, output in control.outputs.items():
        if not output.pairs():
            raise AmptError(f"its times of {name} allow no sum over the hours of --accumulation")
        for end, pairs in control.by_time(name).items():
            if np.isinf(control.read(name, pairs, output.points, reader)).any():
                raise AmptError(f"{name} is not finite at hour {end / 3600:g}")


def check_alike(forecast: Forecast, control: Forecast) -> None:
    if len(forecast.hours) != len(control.hours):
        raise AmptError(
            f"it holds {len(forecast.hours)} times, and the control {len(control.hours)}"
        )
    if forecast.ends != control.ends:
        raise AmptError("its times are not the control's")
    for name, output in control.outputs.items():
        own = forecast.outputs[name].levels if name in forecast.outputs else [None]
        if set(own) != set(output.levels):
            ours, theirs = map(describe_levels, (own, output.levels))
            raise AmptError(f"it has {name} on {ours}, and the control on {theirs}")


def check_member(member: Forecast, control: Forecast, reader: Reader) -> None:
    """Raise AmptError if the forecast stopped short, blew up, or does not match its control."""
    check_alike(member, control)
    by_time = {name: control.by_time(name) for name in control.outputs}
    for end in control.ends:
        for name, quantity in control.quantities.items():
            pairs, points = by_time[name][end], control.outputs[name].points
            values, reference = (run.read(name, pairs, points, reader) for run in (member, control))
            departure = np.abs(values - reference)[~np.isnan(reference)].max(initial=0.0)
            if not np.isfinite(departure):
                raise AmptError(f"{name} is missing or not finite at hour {end / 3600:g}")
            if departure > quantity.absurd:
                raise AmptError(f"{name} is {departure:.3g} off the control at hour {end / 3600:g}")


def _series(
    name: str, quantity: Quantity, variables: Variables, choices: Choices
) -> tuple[Series, float | None]:
    """With its accumulation, if it is rain. What is in metres is more often a height or a depth."""
    first = variables.all[0]
    is_rain = first.method == "sum" or quantity.is_rain(name, first.units * (first.units != "m"))
    accumulation = choices.accumulation if is_rain else None
    series = Series.of_forecast(variables.components, variables.fields(), "one", accumulation)
    if not series.levels:
        raise AmptError(f"the variables of {name} share no time and level")
    return series, accumulation
