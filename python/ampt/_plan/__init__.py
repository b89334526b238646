"""All that follows from the settings and the grid. It is worked out once, and never changes."""

from ampt._plan.plan import FieldKind, FieldPlan, Need, PatternPlan, Plan, Role, Scales, Term

__all__ = ["FieldKind", "FieldPlan", "Need", "PatternPlan", "Plan", "Role", "Scales", "Term"]
