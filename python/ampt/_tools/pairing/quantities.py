"""What is scored, and how it is made of a model's variables: as a sum, or as a speed."""

import dataclasses
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import Field, Stack

_UNIT_OF_RAIN = re.compile(r"[mc]m|kg ?(/ ?m\W*2|m\W*-2\}?)")


class Variables(NamedTuple):
    """What files hold of a quantity: the names to add up for each component, and their stacks."""

    components: list[list[str]]
    stacks: Mapping[str, list[Stack]]

    @property
    def all(self) -> list[Stack]:
        return [stack for stacks in self.stacks.values() for stack in stacks]

    def fields(self) -> dict[str, list[Field]]:
        return {
            name: [f for s in stacks for f in s.fields()] for name, stacks in self.stacks.items()
        }


@dataclass(frozen=True)
class Quantity:
    """`variables` is one, or the two components of a speed. Each may be a sum: RAINC+RAINNC."""

    title: str
    variables: tuple[str, ...]
    absurd: float = math.inf  # a member this far from the control has blown up
    required: bool = False  # or else scored only where the files have it

    @classmethod
    def parse(cls, text: str, option: str) -> "Quantity":
        variables = tuple(part.strip() for part in text.split(","))
        if len(variables) > 2 or not all(all(_summands(v, ())) for v in variables):
            raise AmptError(f"{option}: '{text}' is not of the form NAME, NAME+NAME or NAME,NAME.")
        return cls(text, variables, required=True)

    def as_required(self) -> "Quantity":
        return dataclasses.replace(self, required=True)

    def absent(self, known: Collection[str]) -> list[str]:
        return [x for whole in self.variables for x in _summands(whole, known) if x not in known]

    def among(self, stacks: Mapping[str, list[Stack]]) -> Variables:
        components = [_summands(expression, stacks) for expression in self.variables]
        return Variables(components, {name: stacks[name] for some in components for name in some})

    def is_rain(self, name: str, units: str) -> bool:
        return name == "precipitation" or bool(_UNIT_OF_RAIN.fullmatch(units))

    def doubts(self, name: str, units: str) -> list[str]:
        """A warning if a comma stands where a sum was probably meant."""
        if len(self.variables) == 1 or not self.is_rain(name, units):
            return []
        given, meant = (f"{name}=" * bool(name) + sign.join(self.variables) for sign in ",+")
        return [
            f"warning: {given} is a speed, the root of the sum of squares. "
            f"To add them, write {meant}."
        ]


QUANTITIES = {
    "t_2m": Quantity("2 m temperature", ("t_2m",), absurd=100.0),
    "wind_10m": Quantity("10 m wind speed", ("wind_10m",), absurd=200.0),
    "precipitation": Quantity("Precipitation", ("precipitation",), absurd=1e4),
    "t": Quantity("Temperature", ("t",), absurd=100.0),
    "wind": Quantity("Wind speed", ("u", "v"), absurd=200.0),
}


def renamed(
    quantities: Mapping[str, Quantity], assignments: Sequence[str], option: str
) -> dict[str, Quantity]:
    """With those that the user names, as in wind_10m=U10,V10."""
    quantities = dict(quantities)
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            raise AmptError(f"{option} '{assignment}' is not of the form QUANTITY=NAME.")
        variables = Quantity.parse(value, option).variables
        known = quantities.get(name, Quantity(name, ()))
        quantities[name] = dataclasses.replace(known, variables=variables, required=True)
    return quantities


def names_in(quantities: Iterable[Quantity]) -> set[str]:
    """All that their variables may be called."""
    expressions = [expression for quantity in quantities for expression in quantity.variables]
    return {name for whole in expressions for name in (whole, *_summands(whole, ()))}


def _summands(expression: str, known: Collection[str]) -> list[str]:
    """RAINC+RAINNC is a sum of two variables, unless one that is `known` is spelt so."""
    return [expression] if expression in known else [x.strip() for x in expression.split("+")]
