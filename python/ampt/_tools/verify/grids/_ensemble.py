"""From a file or a folder to an ensemble. Files for the same times and levels are its members."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.gridded.files import File, open_file
from ampt._tools.gridded.kinds import ensemble_files, gridded_files
from ampt._tools.gridded.surface import find_area
from ampt._tools.gridded.values import Array, attribute, variables
from ampt._tools.verify._mixed_units import unit_notes
from ampt._tools.verify._source import Block
from ampt._tools.verify.grids._analyses import Analyses
from ampt._tools.verify.grids._cube import Cube
from ampt._tools.verify.grids._part import Choices, Part, among_others, whole_ensemble

_Datasets = list[tuple[File, xr.Dataset]]


class GriddedEnsemble:
    origin_name = "case"

    def __init__(self, path: Path, choices: Choices) -> None:
        self.path = path
        parts, others = _open(path, choices)
        groups, first = _by_cases(parts), parts[0]
        self.notes = [f"{first.file.path}: {note}" for note in first.coordinates.notes]
        if first.member:
            self.member_names = [f"{first.member} {n}" for n in range(first.members)]
        else:
            self.member_names = [str(part.file.path.relative_to(path)) for part in groups[0]]
            self.notes.append(
                f"{path}: each file for a time is a member: {', '.join(self.member_names)}."
            )

        analyses = None
        if first.observation:
            units = attribute(first.data.variables[first.observation], "units")
        else:
            name = choices.observation or "+".join(first.terms)
            analyses = Analyses(choices.analyses or path, name, choices.roles)
            self.notes += analyses.notes
            units = analyses.units
        self.notes += unit_notes(path, [attribute(first.forecast, "units")], [units])

        area = _find_area(first, others)
        if area is not None:
            self.notes.append(f"{path}: points are weighted by their area.")
        _check_alike(groups, same_places=area is not None)
        self._cubes = [Cube(group, analyses, area, choices.missing) for group in groups]

    def blocks(self) -> Iterator[Block]:
        done = 0
        for cube in self._cubes:
            yield from cube.blocks(done)
            done += cube.cases


def _open(path: Path, choices: Choices) -> tuple[list[Part], _Datasets]:
    """The files that hold the forecast, and the others."""
    find = among_others if path.is_dir() else whole_ensemble
    paths = ensemble_files(path)
    if path.is_dir() and choices.analyses:  # they may lie in the same folder
        analyses = {file.resolve() for file in gridded_files(choices.analyses)}
        paths = [file for file in paths if file.resolve() not in analyses]
    parts, others = [], []
    for file, datasets in map(open_file, paths):
        with file.reading():
            if part := find(file, datasets, choices):
                parts.append(part)
            else:
                others += [(file, data) for data in datasets]
    if not parts:
        known = dict.fromkeys(name for _, data in others for name in variables(data))
        raise AmptError(
            f"{path}: no file of forecasts has {choices.variable!r}. "
            f"Choose with --variable from: {', '.join(known) or 'none'}."
        )
    return parts, others


def _by_cases(parts: Sequence[Part]) -> list[list[Part]]:
    """A file with a member dimension stands alone."""
    groups = defaultdict(list)
    for part in parts:
        keys = part.coordinates.keys
        labels = tuple(tuple(keys[key].labels) for key in keys if key != "station")
        groups[part.file.path if part.member else labels].append(part)
    return list(groups.values())


def _check_alike(groups: Sequence[Sequence[Part]], *, same_places: bool) -> None:
    def traits(part: Part) -> object:
        places = part.coordinates.places if same_places else None
        return part.terms, part.members, list(part.coordinates.keys), places, part.observation

    first = groups[0][0]
    for group in groups:
        if len(group) != len(groups[0]):
            raise AmptError(
                f"the number of members is {len(group)} at the time of {group[0].file.path}, and "
                f"{len(groups[0])} at that of {first.file.path}. Keep only their output there."
            )
        for part in group:
            if traits(part) != traits(first):
                raise _unlike(part, first)
            if not _same_points(part, group[0]):
                raise _unlike(part, group[0])


def _unlike(part: Part, other: Part) -> AmptError:
    return AmptError(
        f"{part.file.path} has other variables, members or coordinates than {other.file.path}."
    )


def _same_points(part: Part, other: Part) -> bool:
    ours, theirs = (p.coordinates.keys.get("station") for p in (part, other))
    return list(part.sizes.items()) == list(other.sizes.items()) and (
        not (ours and theirs) or ours.labels is theirs.labels or ours.labels.equals(theirs.labels)
    )


def _find_area(part: Part, others: _Datasets) -> Array | None:
    for file, data in [(part.file, part.data), *others]:
        with file.reading():
            if (area := find_area(data, part.forecast, part.coordinates.places)) is not None:
                return area
    return None
