"""The one exception that ampt raises."""


class AmptError(Exception):
    """A refusal. The message says what was wrong, where, and what to do."""

    __module__ = "ampt"
