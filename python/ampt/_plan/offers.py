"""Refuses a plan that asks for more than the host offers, which would have no effect there."""

from collections.abc import Iterable

from ampt._base import AmptError
from ampt._plan.plan import Plan
from ampt._settings.kinds import located, quoted


def require_offered(plan: Plan) -> None:
    host, config = plan.host, plan.config
    fields = [field for field in plan.fields.values() if field.is_written or field.terms]
    leaders = {own.get("same_as") for own in config.overrides.values()}
    processes = [*(term.process for term in plan.terms.values()), *plan.sppt_patterns]
    with located(config.source):
        _require(plan, "field", (field.name for field in fields), host.fields)
        _require(plan, "pattern", (n for n in config.patterns if n not in leaders), host.patterns)
        _require(plan, "process", filter(None, processes), host.processes)
        for field in fields:
            if host.fields is not None and field.position != "levels":
                raise AmptError(
                    f"'{field.name}' has position = '{field.position}', but {host.name} has it on "
                    "its levels. Remove that setting."
                )


def _require(plan: Plan, kind: str, wanted: Iterable[str], offered: tuple[str, ...] | None) -> None:
    for name in wanted:
        if offered is not None and name not in offered:
            raise AmptError(
                f"{plan.host.name} does not offer the {kind} '{name}'. Remove it from the "
                f"settings. It offers {quoted(offered) or 'none'}. {plan.host.hint}".rstrip()
            )
