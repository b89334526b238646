"""What is kept of the host's arrays between steps: the masks, the layers' mass, the open depth."""

from collections.abc import Mapping

import numpy as np

from ampt._base import Array
from ampt._geometry.protocol import Geometry
from ampt._parallel import Team
from ampt._plan import Plan
from ampt._storage import Progress, Saved, SharedFile

_FACE_FLAGS = ((np.s_[-1:, :], 2), (np.s_[:, -1:], 4))  # the columns before each face, and its bit


class KeptArrays:
    """`masks` holds land and each AMPT field's mask in one. They and `layer_mass` are those of
    the last renewal, for `get` and for conservation. The masks have the extra faces."""

    def __init__(self, team: Team, geometry: Geometry, plan: Plan) -> None:
        self._team, self._geometry = team, geometry
        self._fields = [field for field in plan.fields.values() if field.terms or field.has_rate]
        self.layers = 0  # of the field with an open depth. 0 until an array or a file has told
        self.masks: dict[str, Array] = {}
        self.layer_mass: Array | None = None

    def keep(self, masks: Mapping[str, Array], layer_mass: Array | None, *, resumes: bool) -> None:
        """Collective. A step that only `resumes` after a restart keeps what the file had."""
        if not resumes or self.layer_mass is None:
            self.layer_mass = layer_mass
        if not resumes:
            self.masks = {
                f.name: self._with_faces(masks[f.name]) for f in self._fields if f.name in masks
            }

    def save(self) -> Saved:
        """Only the masks that leave out a point."""
        owned = True if self._geometry.owned is None else self._geometry.owned
        codes = {field: self._encoded(mask) for field, mask in self.masks.items()}
        own = [((code != 1) & owned).any() for code in codes.values()]
        has_holes = dict(zip(self.masks, self._team.maximum(np.array(own, np.int64)), strict=True))
        depths = {field: mask.shape[2] for field, mask in self.masks.items() if has_holes[field]}
        progress: Progress = {"t_so_layers": self.layers, "masks": depths}
        stored = [
            self._geometry.stored(*_variable(field, depth), codes[field])
            for field, depth in depths.items()
        ]
        if self.layer_mass is not None:
            progress["has_layer_mass"] = True
            stored.append(self._geometry.stored(*self._mass_variable(), self.layer_mass))
        return progress, stored

    def restore(self, progress: Progress, file: SharedFile) -> None:
        self.layers = progress["t_so_layers"]
        for field, depth in progress.get("masks", {}).items():
            codes = self._geometry.load(file, *_variable(field, depth), "i1")
            self.masks[field] = self._decoded(codes)
        if progress.get("has_layer_mass"):
            mass = self._geometry.load(file, *self._mass_variable(), "f4")
            self.layer_mass = mass[: self._geometry.shape[0], : self._geometry.shape[1]]
        if progress.get("has_land"):  # version 1 had one mask, for both soil fields
            land = self._geometry.load(file, "land", {}, "i1")[:, :, None] != 0
            self.masks = {field.name: land for field in self._fields if field.kind.in_soil}

    def _with_faces(self, mask: Array) -> Array:
        """A face that the mask lacks takes the value of its column."""
        ni, nj = self._geometry.shape
        kept = self._geometry.with_faces(mask[:ni, :nj])
        for face in self._faces():
            if mask[face].size and kept.size:
                kept[face] = mask[face]
        return kept

    def _faces(self) -> list[tuple[slice, slice]]:
        """The extra points along i, and those along j."""
        ni, nj = self._geometry.shape
        return [np.s_[ni:, :nj], np.s_[:ni, nj:]] if self._geometry.has_faces else []

    def _encoded(self, mask: Array) -> Array:
        """A file has no room for the faces at the domain's edge. So a column adds 2 if its face
        along i is not what `with_faces` makes it, and 4 for that along j. Collective."""
        ni, nj = self._geometry.shape
        codes = mask[:ni, :nj].astype(np.int8)
        differs = mask != self._geometry.with_faces(mask[:ni, :nj])
        for face, (last, flag) in zip(self._faces(), _FACE_FLAGS, strict=False):
            if codes.size:
                codes[last] += np.int8(flag) * differs[face]
        return codes

    def _decoded(self, codes: Array) -> Array:
        """From the kept shape, in which the faces have their columns' codes."""
        (ni, nj), mask = self._geometry.shape, codes & 1 != 0
        for face, (last, flag) in zip(self._faces(), _FACE_FLAGS, strict=False):
            if mask.size:
                mask[face] ^= codes[:ni, :nj][last] & flag != 0
        return np.asarray(mask)

    def _mass_variable(self) -> tuple[str, dict[str, int]]:
        return "layer_mass", {"level": len(self._geometry.levels)}


def _variable(field: str, depth: int) -> tuple[str, dict[str, int]]:
    return f"mask.{field}", {f"{field}.mask_level": depth}
