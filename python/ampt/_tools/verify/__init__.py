"""Score an ensemble against observations, and compare it with a baseline."""

from ampt._tools.verify._command import add_arguments, run

__all__ = ["add_arguments", "run"]
