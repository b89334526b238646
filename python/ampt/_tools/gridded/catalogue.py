"""What some NetCDF and GRIB files hold, by the variables' names. No value is read."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.gridded.dimensions import HORIZONTAL
from ampt._tools.gridded.fields import Stack
from ampt._tools.gridded.files import open_netcdf
from ampt._tools.gridded.kinds import kind_of
from ampt._tools.gridded.netcdf import NetcdfFile
from ampt._tools.gridded.options import Choices
from ampt._tools.gridded.points import Coordinates
from ampt._tools.gridded.values import is_numeric, variables
from ampt._tools.tables import OBSERVATION, plain_name

_LARGEST_NUMBER_OF_GRIDS = 20


class Catalogue:
    """`stacks` has the variables that are `wanted`, and those `optional` that are maps.

    `observation` names the observations in the forecasts' own file, and '' leaves it to find them.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        choices: Choices,
        wanted: Collection[str],
        optional: Collection[str] = (),
        *,
        is_archive: bool = False,
        observation: str | None = None,
    ) -> None:
        self.stacks: dict[str, list[Stack]] = defaultdict(list)
        self.names: dict[str, None] = {}  # of all variables, the coordinates first
        self.ensembles: dict[str, None] = {}  # of those with members, if none is asked for
        self.dimensions: dict[str, None] = {}
        self._grids: list[Coordinates] = []  # of files without a wanted variable
        notes: dict[str, Path] = {}
        for path in paths:
            if kind_of(path) == "GRIB":
                self._add_grib(path, {*wanted, *optional})
                continue
            file, data = open_netcdf(path)
            with file.reading():
                netcdf = NetcdfFile(file, data, choices, is_archive, self._grids, [])
                self._add_netcdf(netcdf, wanted, optional, observation)
            notes = dict.fromkeys(netcdf.notes, path) | notes
        self.notes = [f"{path}: {note}" if is_archive else note for note, path in notes.items()]
        self.stacks = dict(self.stacks)

    def ambiguity(self, names: Iterable[str]) -> str:
        """What to tell, if one of these is of several kinds of level or of step."""
        for name in names:
            own = _shortest({(s.name, *s.variety) for s in self.stacks[name] if s.variety})
            if len(own) > 1:
                return (
                    f"ambiguous: {name!r} is of several kinds of level or step. "
                    f"Choose with --variable from: {', '.join(sorted(own.values()))}"
                )
            times: dict[tuple[float | None, float | None], Stack] = {}
            for stack in (stack for stack in self.stacks[name] if not stack.variety):
                for when, _ in stack.times:
                    other = times.setdefault((when.start, when.valid), stack)
                    methods = {other.method, stack.method}
                    if len(methods) > 1 and methods != {"", "point"}:
                        return (
                            f"ambiguous: {name!r} has other cell_methods in {stack.path} than in "
                            f"{other.path}. Choose with --files"
                        )
        return ""

    def _add_grib(self, path: Path, wanted: Collection[str]) -> None:
        try:
            from ampt._tools.gridded.grib import GribFile
        except ModuleNotFoundError:
            raise AmptError(
                f"{path}: GRIB needs ecCodes. Install ampt with its extra 'grib': in its source "
                "folder, run pip install '.[grib]'"
            ) from None
        grib = GribFile(path, wanted, self._grids)
        for name, stacks in grib.stacks.items():
            self.stacks[name] += stacks
        names = _shortest(grib.members)
        most = max((len(members - {""}) for members in grib.members.values()), default=0)
        self.names |= dict.fromkeys(names.values())
        self.ensembles |= {
            names[key]: None
            for key, members in grib.members.items()
            if most and len(members - {""}) >= min(most, 2) and key[0] != "unknown"
        }

    def _add_netcdf(
        self,
        netcdf: NetcdfFile,
        wanted: Collection[str],
        optional: Collection[str],
        observation: str | None,
    ) -> None:
        data, everything = netcdf.data, variables(netcdf.data)
        self.dimensions |= dict.fromkeys(map(str, data.dims))
        self.names |= dict.fromkeys([*filter(data.dims.__contains__, everything), *everything])
        members = set() if wanted or optional else netcdf.member_dimensions()
        self.ensembles |= {
            name: None
            for name, v in everything.items()
            if members & {*v.dims} and v.ndim > 1 and is_numeric(v)
        }
        found = [name for name in wanted if name in everything]
        for name in filter(everything.__contains__, optional):
            roles = netcdf.roles(name)  # a time or a domain's mean may be called t, too
            found += [name] * (len(roles) > 2 or any(r in HORIZONTAL for r in roles.values()))
        for name in dict.fromkeys(found):
            observed = None if observation is None else _observed(netcdf, name, observation)
            self.stacks[name] += netcdf.stacks(name, observed)
        if not found and len(self._grids) < _LARGEST_NUMBER_OF_GRIDS:
            own = netcdf.coordinates
            self._grids += [own] * bool(own.of_kind["area"] or own.cells)


def _shortest(full_names: Iterable[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    """For GRIB's (name, kind of level, kind of step), as much as tells it from the others."""
    names: dict[tuple[str, ...], str] = {}
    for name, kind, step in (keys := list(full_names)):
        kinds = {key[1] for key in keys if key[0] == name}
        steps = {key[2] for key in keys if key[:2] == (name, kind)}
        parts = [name, *[kind] * (len(kinds) > 1), *[step] * (len(steps) > 1)]
        names[name, kind, step] = "_".join(parts)
    return names


def _observed(netcdf: NetcdfFile, forecast: str, name: str) -> str:
    """The variable with the forecast's dimensions, but no members."""
    data = netcdf.data
    spanned = [d for d, role in netcdf.roles(forecast).items() if role != "member"]
    long = {d for d in spanned if data.sizes[d] > 1}
    fitting = [
        key
        for key, variable in variables(data).items()
        if long <= set(variable.dims) <= set(spanned) and is_numeric(variable)
    ]
    own = re.escape(plain_name(forecast))
    measured = [key for key in fitting if key not in data.dims]  # obs(obs) is an index
    usual = [k for k in measured if re.fullmatch(f"({own})?({OBSERVATION})({own})?", plain_name(k))]
    names = [name] if name else usual
    if len(names) != 1 or names[0] not in fitting:
        raise AmptError(
            f"the observations must be a variable with the dimensions ({', '.join(spanned)}), "
            "called 'observation' or named with --observation, or be in the file of "
            f"--observations. Variables with those dimensions: {', '.join(fitting) or 'none'}."
        )
    return names[0]
