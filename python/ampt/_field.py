"""A host's array, with its layout."""

from dataclasses import dataclass

from ampt._arrays import Array


@dataclass(frozen=True, eq=False, slots=True)
class Field:
    """An array that is not plainly [x, y, z] on this rank's tile.

    `axes` says which index is which, such as 'xzy'. With `stagger` 'x' or 'y' the array has one
    more point at the high end of that axis. Both are checked by the call that gets the field.
    """

    array: Array
    axes: str = "xyz"
    stagger: str | None = None
