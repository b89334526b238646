"""What the user says about a table's columns and rows."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ampt._base.errors import AmptError
from ampt._tools.tables import HOURS_IN, Spelling, plain_name

ROLES = (
    *("station", "start", "start_hour", "valid", "valid_hour", "lead", "level", "variable"),
    *("member", "forecast", "observation", "latitude", "longitude"),
)
_OTHER_SPELLINGS = {"lead_hours": "lead", "valid_time": "valid", "hour": "start_hour"}


@dataclass(frozen=True)
class Options:
    spelling: Spelling
    columns: tuple[tuple[str, str], ...]  # a role, and its column; '' for none
    members: tuple[str, ...]
    lead_unit: str | None
    variable: str | None
    where: tuple[tuple[str, tuple[str, ...]], ...]  # a column, and the values to keep
    by: tuple[str, ...]
    pool: tuple[str, ...]
    joining: bool  # the observations come from another file
    located: bool = False  # the stations' positions are needed

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> "Options":
        columns = [_pair(text, "--column", "level=p") for text in args.column]
        columns = [(_OTHER_SPELLINGS.get(role, role), name) for role, name in columns]
        if unknown := [role for role, _ in columns if role not in ROLES]:
            raise AmptError(f"--column: {unknown[0]!r} is none of {', '.join(ROLES)}.")
        if args.observation:
            columns.append(("observation", args.observation))
        where = [_pair(text, "--where", "VX_MASK=FULL") for text in args.where]
        return cls(
            Spelling.from_arguments(args),
            tuple(columns),
            _listed(args.members or ""),
            args.lead_unit,
            args.variable,
            tuple((name, _listed(values)) for name, values in where),
            tuple(dict.fromkeys(args.by)),
            tuple(args.pool),
            joining=args.observations is not None,
        )

    @property
    def observation(self) -> str | None:
        return dict(self.columns).get("observation")

    def named(self, header: Sequence[str], role: str) -> list[int] | None:
        """The column that the user gave a role, or [] for none. None leaves it to the rules."""
        for name in (name for given, name in self.columns if given == role):
            if not name or (found := called(header, name)):
                return found if name else []
        return None

    def with_level(self, name: str) -> "Options":
        return replace(self, columns=(*self.columns, ("level", name)))

    def refuse_unknown(self, headers: Sequence[Sequence[str]]) -> None:
        """Each name must be in at least one of the files."""
        names = [name for _, name in self.columns if name]
        for name in (*names, *(name for name, _ in self.where), *self.pool):
            if not any(called(header, name) for header in headers):
                listed = ", ".join(filter(None, headers[0]))
                raise AmptError(f"there is no column {name!r}. The columns are: {listed}.")


def called(header: Sequence[str], name: str) -> list[int]:
    """The columns with that name; failing that, in another case or without the unit."""
    exact = [p for p, other in enumerate(header) if other == name]
    plain = plain_name(name)
    if plain == "rownames" and not exact and not header[0]:  # R's word for that column
        return [0]
    return exact or [p for p, other in enumerate(header) if plain and plain_name(other) == plain]


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the columns and rows of a table")
    group.add_argument(
        "--members",
        metavar="NAME,...",
        help="the members, e.g. GFS,ETA,JMA or 'EPS_*'; on grids too",
    )
    for option, metavar, text in (
        ("--column", "ROLE=NAME", f"the column for one of {', '.join(ROLES)}"),
        ("--where", "COLUMN=VALUE,...", "keep only these rows"),
        ("--pool", "COLUMN", "rows that differ in it are separate cases, and are scored together"),
    ):
        group.add_argument(
            option, action="append", default=[], metavar=metavar, help=f"{text}; may be repeated"
        )
    group.add_argument(
        "--lead-unit", choices=HOURS_IN, help="of lead times that are bare numbers (default: h)"
    )


def _pair(text: str, option: str, example: str) -> tuple[str, str]:
    left, equals, right = text.partition("=")
    if not equals or not left.strip():
        raise AmptError(f"{option} {text!r}: expected something like {example}.")
    return left.strip(), right.strip()


def _listed(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())
