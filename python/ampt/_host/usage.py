"""Which arrays hold numbers that a step reads or writes. A host need not fill in the others."""

from collections.abc import Collection

from ampt._host.needs import Needs, needs_of
from ampt._settings import SOIL_FIELDS, Recipe, with_process

_SUFFIXES = ("", "_rate", "_ref", "_sat", "_mask")


def used_by(needs: Needs, recipe: Recipe) -> set[str]:
    """On every perturbed step. AMPT's tendencies are not among them, unless a limit reads them."""
    names = {*needs.outputs.values(), *needs.states, *needs.others} - {"layer_mass"}
    names |= {f"{field}_mask" for field in (*needs.outputs, *needs.states)}
    for field in needs.multiplied:
        names.update(needs.tendencies[field][: len(recipe.sppt_processes)])
    return names.union(*needs.drifts.values())


def used_on_every_step(
    recipe: Recipe, passed: Collection[str] | None = None, *, initial_soil: bool = False
) -> frozenset[str]:
    """The names that are used if they are passed beside `passed`, or beside any others."""
    fields = {*recipe.fields, *recipe.initial_soil}
    rates = {*fields, *(f"{field}_rate" for field in fields)}
    companies = [set(), {"theta"}, rates] if passed is None else [set(passed)]

    def used(given: Collection[str]) -> set[str]:
        return used_by(needs_of(recipe, given, initial_soil=initial_soil), recipe)

    optional = {
        field + suffix for field in {*fields, "t", "theta", "p", "qv"} for suffix in _SUFFIXES
    }
    optional |= {with_process(f"{f}_tend", p) for f in fields for p in (None, *recipe.processes)}
    names = {name for name in optional for given in companies if name in used({name, *given})}
    return frozenset(names.union(*map(used, companies)))


def read_at_renewals(recipe: Recipe) -> frozenset[str]:
    """The masks and the mass, which are kept for the scalings, conservation and `get`."""
    fields = {*(term.field for term in recipe.terms), *recipe.sppt_fields}
    land = ["land"] if fields & set(SOIL_FIELDS) else []
    mass = ["layer_mass"] if recipe.weighted else []
    return frozenset([*(f"{field}_mask" for field in fields), *land, *mass])
