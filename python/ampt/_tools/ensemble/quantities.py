"""What is scored, and how it is made of a model's variables: as a sum, or as a speed."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.gridded.series import Layout, Record, Series
from ampt._tools.gridded.values import Array, summands


@dataclass(frozen=True)
class Quantity:
    """`variables` is one, or the two components of a speed. Each may be a sum: RAINC+RAINNC."""

    title: str
    variables: tuple[str, ...]
    absurd: float = math.inf  # a member this far from the control has blown up
    required: bool = False  # or else scored only where the files have it

    def as_required(self) -> "Quantity":
        return dataclasses.replace(self, required=True)


QUANTITIES = {
    "t_2m": Quantity("2 m temperature", ("t_2m",), absurd=100.0),
    "wind_10m": Quantity("10 m wind speed", ("wind_10m",), absurd=200.0),
    "precipitation": Quantity("Precipitation", ("precipitation",), absurd=1e4),
    "t": Quantity("Temperature", ("t",), absurd=100.0),
    "wind": Quantity("Wind speed", ("u", "v"), absurd=200.0),
}

_UNIT_OF_RAIN = re.compile(r"[mc]m|kg ?(/ ?m\W*2|m\W*-2\}?)")


def renamed(
    quantities: Mapping[str, Quantity], assignments: Sequence[str], option: str
) -> dict[str, Quantity]:
    """With those that the user names, as in wind_10m=U10,V10."""
    quantities = dict(quantities)
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        variables = tuple(part.strip() for part in value.split(","))
        if not name or not all(all(summands(v, ())) for v in variables) or len(variables) > 2:
            raise AmptError(
                f"{option} '{assignment}' is not of the form QUANTITY=NAME, QUANTITY=NAME+NAME "
                "or QUANTITY=NAME,NAME."
            )
        known = quantities.get(name, Quantity(name, ()))
        quantities[name] = dataclasses.replace(known, variables=variables, required=True)
    return quantities


@dataclass(frozen=True)
class Snapshot:
    """A quantity at one time: the records to add up, for each of its components."""

    components: tuple[tuple[Record, ...], ...]

    @property
    def grid(self) -> Record:
        """The first record, with the layout of the result."""
        first, last = self.components[0][0], self.components[-1][0]
        if len(first.layout.sizes) != 2 or first.layout.sizes == last.layout.sizes:
            return first
        # A staggered u has the y of the points, and v has their x.
        (y, _), (_, x) = (tuple(record.layout.sizes.items()) for record in (first, last))
        layout = dataclasses.replace(first.layout, sizes=dict([y, x]))
        return dataclasses.replace(first, layout=layout, axes=(first.axes[0], last.axes[1]))

    def read(self, levels: slice = slice(None)) -> Array:
        """[level, point]: NaN where the file marks a value missing, inf where it is not finite."""
        return self.combine([[record.read(levels) for record in c] for c in self.components])

    def combine(self, values: Sequence[Sequence[Array]]) -> Array:
        """Components with one face more than there are points are averaged to the points."""
        with np.errstate(over="ignore"):
            components = [sum(terms[1:], start=terms[0]) for terms in values]
            if len(components) == 2:
                u, v = components
                if u.shape[-1] == v.shape[-1] + 1:
                    u = (u[..., 1:] + u[..., :-1]) / 2
                if v.shape[1] == u.shape[1] + 1:
                    v = (v[:, 1:] + v[:, :-1]) / 2
                components = [np.hypot(u, v)]
        return components[0].reshape(len(components[0]), -1)


def read_quantities(
    paths: Sequence[Path], quantities: Mapping[str, Quantity], roles: Mapping[str, str]
) -> tuple[dict[str, list[Snapshot]], Series]:
    """Each quantity that the files have, at the times at which they have all of its variables."""
    needed, optional = (
        {
            name
            for quantity in quantities.values()
            if quantity.required == required
            for expression in quantity.variables
            for name in (expression, *summands(expression, ()))
        }
        for required in (True, False)
    )
    series = Series(paths, needed, roles, optional)
    found = {}
    for name, quantity in quantities.items():
        terms = [summands(expression, series.names) for expression in quantity.variables]
        absent = [term for some in terms for term in some if term not in series.records]
        if absent and quantity.required:
            fault = f"no variable '{absent[0]}', only {', '.join(series.names)}"
            raise AmptError(f"it has {'no times' if absent[0] in series.names else fault}")
        if not absent:
            _check_shapes(terms, series)
            found[name] = _snapshots([[series.records[term] for term in some] for some in terms])
    return {name: snapshots for name, snapshots in found.items() if snapshots}, series


def doubt_about(name: str, quantity: Quantity, layout: Layout) -> str:
    """A warning if a comma stands where a sum was probably meant."""
    is_rain = name == "precipitation" or _UNIT_OF_RAIN.fullmatch(layout.units)
    if len(quantity.variables) == 1 or not is_rain:
        return ""
    return (
        f"warning: {name}={','.join(quantity.variables)} is a speed, the root of the sum of "
        f"squares. To add them, write {name}={'+'.join(quantity.variables)}."
    )


def _check_shapes(terms: list[list[str]], series: Series) -> None:
    shapes = []
    for some in terms:
        first = series.records[some[0]][0]
        for name in some:
            for record in series.records[name]:
                if (record.layout.shape, record.layout.levels) != (
                    first.layout.shape,
                    first.layout.levels,
                ):
                    raise AmptError(
                        f"'{name}' in {record.file.path.name} has another grid or other levels "
                        f"than '{some[0]}' in {first.file.path.name}"
                        + ". Choose among the files with --files"
                        * (record.file is not first.file)
                    )
        shapes.append(first.layout.shape)
    u, v = shapes[0], shapes[-1]
    on_faces = len(u) == len(v) == 3 and u[0] == v[0] and {v[1] - u[1], u[2] - v[2]} <= {0, 1}
    if u != v and not on_faces:
        raise AmptError(f"the wind components have the shapes {u} and {v}")


def _snapshots(components: list[list[list[Record]]]) -> list[Snapshot]:
    keyed = [[_by_time(records) for records in terms] for terms in components]
    return [
        Snapshot(tuple(tuple(term[key] for term in terms) for terms in keyed))
        for key in keyed[0][0]
        if all(key in term for terms in keyed for term in terms)
    ]


def _by_time(records: list[Record]) -> dict[object, Record]:
    """Several runs may have the same time. They are told apart by their order."""
    seen: Counter[object] = Counter()
    keyed: dict[object, Record] = {}
    for record in records:
        time = (record.valid, record.lead_hours)
        seen[time] += 1
        keyed[time, seen[time]] = record
    return keyed
