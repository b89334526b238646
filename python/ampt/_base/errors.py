"""The one exception that ampt raises, and the advice when a package is missing."""


class AmptError(Exception):
    """A refusal. The message says what was wrong, where, and what to do."""

    __module__ = "ampt"


def missing_package(error: ModuleNotFoundError) -> str:
    """Raises it again if the module is ampt's own: no extra would mend that."""
    if (package := (error.name or "ampt").partition(".")[0]) == "ampt":
        raise error
    return (
        f"the Python package '{package}' is not installed. Install ampt with its extra 'all': in "
        "its source folder, run pip install '.[all]'"
    )
