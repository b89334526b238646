"""The options that say how many forecasts to run, where, and under which launcher."""

import argparse
import shlex
import shutil
from collections.abc import Callable
from pathlib import Path

from ampt._base.errors import AmptError


def add_run_arguments(parser: argparse.ArgumentParser, *, output: str, members: int) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        default=Path(output),
        metavar="DIR",
        help="the folder for forecasts, logs and results (default: %(default)s)",
    )
    parser.add_argument(
        "--members",
        type=at_least(2),
        default=members,
        metavar="N",
        help="perturbed forecasts beside the control (default: %(default)s)",
    )
    parser.add_argument(
        "--ranks",
        type=at_least(1),
        default=2,
        metavar="N",
        help="MPI ranks for each forecast (default: %(default)s)",
    )
    parser.add_argument(
        "--launcher",
        default="mpirun",
        metavar="COMMAND",
        help="what starts the ranks, such as 'srun --mpi=pmix'. It is given -n N. "
        "'none' starts the model directly (default: %(default)s)",
    )


def at_least(smallest: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < smallest:
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number, {smallest} or more")
        return int(text)

    return whole_number


def launcher_words(args: argparse.Namespace) -> list[str]:
    if args.launcher == "none":
        return []
    return [*split_command(args.launcher, "--launcher"), "-n", str(args.ranks)]


def split_command(text: str, option: str) -> list[str]:
    """The words of a command, quoted as for a shell. No shell ever sees them."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise AmptError(f"{option}: {error}.") from None
    if not words:
        raise AmptError(f"{option} is empty.")
    if shutil.which(words[0]) is None:
        raise AmptError(f"{option}: '{words[0]}' is not on the PATH, or is not executable.")
    return words
