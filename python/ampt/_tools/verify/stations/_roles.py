"""Which column plays which role."""

import re
from collections.abc import Sequence

from ampt._base.errors import AmptError
from ampt._tools.tables import Layout, fitting, only_one, plain_name
from ampt._tools.verify._source import COLUMNS
from ampt._tools.verify.stations import _members
from ampt._tools.verify.stations._choice import Choice, bare_number, rough_number
from ampt._tools.verify.stations._names import MAYBE_LEVEL, NAMES, NO_VALUE, PRESSURE
from ampt._tools.verify.stations._options import Options
from ampt._tools.verify.stations._time_roles import choose_times

_STANDARD_PRESSURES = {*range(25, 1001, 25), 10, 20, 30, 70}
_MOST_LEVELS = 150


def choose_roles(
    layout: Layout, options: Options, hint: Sequence[str], *, forecasts: bool
) -> Choice:
    """`forecasts` is false for a table of observations, and `hint` then has their variables."""
    choice = Choice(layout, options)
    if forecasts:
        _choose_members(choice)
    choose_times(choice)
    _choose_station(choice)
    _choose_level(choice)
    # A 'var' with fractions is a variance.
    choice.take("variable", lambda p: not any(re.search(r"\d[.,]\d", v) for v in choice.cells(p)))
    if "member" in choice.at:
        choice.take("observation")
        _choose_values(choice, "forecast", alone=True)
        in_rows = any(map(is_observation, choice.cells(choice.at["member"])))
        if in_rows and "observation" not in choice.at:
            return choice
    if not forecasts or not options.joining:
        _choose_values(choice, "observation", hint, alone=not forecasts)
    else:
        choice.at.pop("observation", None)
    return choice


def is_observation(name: str) -> bool:
    """Whether a long table's row with this in place of a member holds the observation."""
    return bool(fitting([name], COLUMNS.patterns["observation"]))


def _choose_members(choice: Choice) -> None:
    header, wanted = choice.header, choice.options.members
    long = choice.is_given("member")
    chosen = [] if long else [_matching_columns(choice, pattern) for pattern in wanted]
    if any(chosen):
        if not all(chosen):
            absent = wanted[chosen.index([])]
            raise AmptError(f"{choice.layout.path}: --members: there is no column {absent!r}.")
        choice.members = list(dict.fromkeys(p for found in chosen for p in found))
    elif not long:
        named = _members.member_columns(header).items()
        choice.members = [only_one(header, found, n, choice.layout.where) for n, found in named]
        _keep_the_variable(choice)
    if choice.members:
        return
    # Rows are likelier than a family of columns whose names only hint at members.
    has_rows = long or fitting(header, NAMES["forecast"].replace(" ", "|"))
    if not (has_rows and _choose_member_rows(choice)):
        choice.members = choice.free(_members.numbered_columns(header, choice.options.variable))
        if choice.members:
            choice.guessed.add("members")
        elif not _choose_member_rows(choice):
            raise AmptError(
                f"{choice.layout.path}: no column holds the members. Name theirs with --members "
                "A,B,C, or pass --column member=NAME if each member has a row."
            )


def _matching_columns(choice: Choice, pattern: str) -> list[int]:
    """'T2.*' does not take T2.obs, nor any other column that has a role."""
    found = _members.matching(choice.header, pattern)
    if "*" not in pattern and "?" not in pattern:
        return found
    roles = "|".join(
        [*COLUMNS.patterns.values(), *NAMES["observation"].split(), ".+obs(erv.*)?|obs.+"]
    )
    return [p for p in choice.free(found) if not choice.is_called(p, roles)]


def _keep_the_variable(choice: Choice) -> None:
    """--variable t2m chooses t2m_mbr000, and leaves u10_mbr000."""
    wanted = plain_name(choice.options.variable or "")
    own = [p for p in choice.members if wanted and _members.stem_of(choice.header[p]) == wanted]
    choice.members = own or choice.members


def _choose_member_rows(choice: Choice) -> bool:
    def holds_members(position: int) -> bool:
        cells = choice.cells(position)
        listed = any(_members.matching(cells, pattern) for pattern in choice.options.members)
        first = cells[0] in ("0", "1") or is_observation(cells[0])
        melted = first and choice.is_called(position, "variable|name|key")
        return listed or melted or any(map(_members.is_member_name, cells))

    if choice.take("member") or choice.take("member", holds_members, ".*"):
        choice.take("model")
    elif not _members.numbered_columns(choice.header) and choice.take("member", names="model"):
        choice.guessed.add("member")
    return "member" in choice.at


def _choose_station(choice: Choice) -> None:
    def is_no_row_number(position: int) -> bool:
        cells = [row[position] for row in choice.layout.sample]
        counts = ([str(n + first) for n in range(len(cells))] for first in (0, 1))
        return not choice.is_called(position, "id") or cells not in counts

    is_named = choice.take("station", is_no_row_number) or choice.is_given("station")
    if is_named and not choice.options.located:
        return
    if not (choice.take("latitude") and choice.take("longitude")):
        choice.at.pop("latitude", None)


def _choose_level(choice: Choice) -> None:
    """A doubtful column that is not taken here is still the level if it tells rows apart."""
    roles = set(choice.at)
    repeats_show = roles & {"station", "latitude"} and roles & {"start", "valid"}

    def holds_levels(position: int) -> bool:
        cells = choice.cells(position)
        in_hpa = ({rough_number(cell) / unit for cell in cells} for unit in (1, 100))
        if choice.is_called(position, PRESSURE) and any(p <= _STANDARD_PRESSURES for p in in_hpa):
            return True
        few = len(cells) <= min(_MOST_LEVELS, len(choice.layout.sample) / 2)
        return not repeats_show and few and all(map(bare_number, cells))

    found = choice.take("level") or choice.take("level", holds_levels, MAYBE_LEVEL)
    # A level such as Z2 or sfc has no place in a profile, so it counts as part of the variable.
    if found and not all(map(bare_number, choice.cells(choice.at["level"]))):
        choice.at["layer"] = choice.at.pop("level")


def _choose_values(choice: Choice, role: str, hint: Sequence[str] = (), *, alone: bool) -> None:
    """`alone`: the table should have no other column of values that is still free."""
    if role in choice.at or choice.take(role) or (alone and choice.take(role, names="values?")):
        return
    # harp calls the observations after the variable, and xarray the forecasts.
    own = [plain_name(name) for name in choice.variables()[:1] or hint]
    names = list(own)
    if role == "observation":
        values = [choice.at["forecast"]] if "forecast" in choice.at else choice.members[:1]
        stems = [_members.stem_of(choice.header[p]) for p in values]
        names += [f"obs{name} {name}obs" for name in (*own, *stems)]
        names += stems if _members.observed_namesake(choice.header, choice.members) else []
    if choice.take(role, names=" ".join(names)):
        choice.one_variable = True
        return
    left = [
        p
        for p in choice.free(range(len(choice.header)))
        if not choice.is_called(p, f"{NO_VALUE}|{MAYBE_LEVEL}")
        and (alone or choice.is_called(p, ".+obs"))
        and any(map(bare_number, choice.cells(p)))
    ]
    if len(left) != 1:
        raise AmptError(
            f"{choice.layout.path}: no header with a column for {role!r}. Pass --column "
            f"{role}=NAME. The columns are: {', '.join(filter(None, choice.header))}."
        )
    choice.at[role] = left[0]
    choice.guessed.add(role)
