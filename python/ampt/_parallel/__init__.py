"""Who holds which part of an array, and all communication. Only `team` calls MPI."""

from ampt._parallel.boxes import Boxes, Transfer, boxes_of, is_empty, plan_transfer
from ampt._parallel.team import Team

__all__ = ["Boxes", "Team", "Transfer", "boxes_of", "is_empty", "plan_transfer"]
