"""Which arrays a step needs, and what for."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from ampt._settings import SOIL_FIELDS, Recipe, Term, with_process


class Needs(NamedTuple):
    """The arrays of one step. `outputs` and `tendencies` are by the field that they belong to."""

    outputs: dict[str, str]
    tendencies: dict[str, list[str]]
    states: dict[str, str]  # those that a formula reads, with the reason
    others: dict[str, str]
    temperature: str | None
    bounds: dict[str, tuple[float, float]]  # infinite where open
    drifts: dict[str, list[str]]  # the tendencies that the host adds beside a limited rate
    multiplied: tuple[str, ...]  # the fields whose tendencies SPPT multiplies
    weighted: tuple[str, ...]  # the fields that are conserved in columns, by 'layer_mass'


NeedsOf = Callable[[Collection[str]], Needs]  # from the names that are passed


def needs_of(recipe: Recipe, given: Collection[str], *, initial_soil: bool) -> Needs:
    """Optional arrays count where they are among `given`."""
    fields = dict.fromkeys([*recipe.fields, *(recipe.initial_soil if initial_soil else ())])
    outputs = {name: f"{name}_rate" if f"{name}_rate" in given else name for name in fields}
    tendencies = {
        field: [with_process(f"{field}_tend", process) for process in recipe.sppt_processes]
        for field in recipe.sppt_fields
    }
    for term in recipe.measured if recipe.averages else ():
        tendencies.setdefault(term.field, []).append(term.tendency)

    states, others = {}, _layer_mass(recipe)
    temperature = recipe.temperature or ("theta" if "theta" in given and "t" not in given else "t")
    if recipe.saturation and "qv_sat" in given:
        others["qv_sat"] = "the humidity limits"
    elif recipe.saturation:
        states[temperature] = states["p"] = "saturation, unless 'qv_sat' is passed"
    if recipe.pressure:
        states[temperature] = states["p"] = "the pressure perturbation"
    reads_air = "p" in states
    bounds = {
        field: recipe.bounds[field]
        for field in fields
        if field in recipe.bounds and (field in given or field in recipe.own_bounds)
    }
    states = {field: f"the bounds of '{field}'" for field in bounds} | states
    for name in ("p", "theta"):
        if name in states and f"{name}_ref" in given:
            others[f"{name}_ref"] = f"the full '{name}'"
    if recipe.saturation or "qv" in fields:
        states["qv"] = "the humidity limits"
    if "w_so" in fields:
        states["w_so"] = "the limits of soil water"
        others["wilting_point"] = others["field_capacity"] = states["w_so"]
    if any(name in fields or name in tendencies for name in SOIL_FIELDS):
        others["land"] = "the soil"
    drifts = {
        field: names
        for field, output in outputs.items()
        if output != field and (field in bounds or field in ("qv", "w_so"))
        if (names := _passed_tendencies(recipe, field, given))
    }
    read = temperature if reads_air else None
    return Needs(
        outputs,
        tendencies,
        states,
        others,
        read,
        bounds,
        drifts,
        recipe.sppt_fields,
        recipe.weighted,
    )


def needs_of_renewal(recipe: Recipe, given: Collection[str], *, terms: Collection[Term]) -> Needs:
    """For a step that changes no array, and measures the scalings of `terms`.

    Any other tendency that is passed gives its field's layout, and is not read.
    """
    tendencies: dict[str, list[str]] = {term.field: [] for term in recipe.terms}
    for term in recipe.terms:
        if term in terms or term.tendency in given:
            tendencies[term.field].append(term.tendency)
    others = {"land": "the soil"} if any(field in tendencies for field in SOIL_FIELDS) else {}
    states = {}
    if tendencies.get("t_so") == [] and not any(term.field == "t_so" for term in recipe.measured):
        states["t_so"] = "its number of layers, unless 't_so_tend' is passed"
    return Needs(
        {}, tendencies, states, others | _layer_mass(recipe), None, {}, {}, (), recipe.weighted
    )


def _layer_mass(recipe: Recipe) -> dict[str, str]:
    fields = recipe.weighted
    return {"layer_mass": f"conserve = 'column' of '{fields[0]}'"} if fields else {}


def _passed_tendencies(recipe: Recipe, field: str, given: Collection[str]) -> list[str]:
    """The net tendency, or else those of the processes."""
    net = f"{field}_tend"
    parts = [with_process(net, process) for process in recipe.processes]
    return [net] if net in given else [name for name in parts if name in given]
