"""The `ampt` command. Only the chosen subcommand is imported, so each needs only its own extras."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

import ampt
from ampt._base.errors import AmptError, missing_package

# Each is a module of ampt._tools with add_arguments(parser) and run(args) -> exit status.
SUBCOMMANDS = {
    "demo": "run the demo model under MPI, and draw what AMPT did",
    "config": "print what a host's build needs",
    "check": "validate a settings file, and print every setting resolved",
    "doctor": "check this installation, and say how to mend it",
    "pattern": "write a pattern to NetCDF, and plot it beside its theory",
    "calibrate": "estimate amplitudes and scales from the errors of short forecasts",
    "experiment": "run ensembles for several settings files, and compare their scores",
    "tune": "find the amplitude that gives the least CRPS against a reference",
    "verify": "score an ensemble against observations",
    "significance": "test whether one ensemble's weekly scores beat another's",
}

_INTERRUPTED = 130  # as a shell reports SIGINT
_BROKEN_PIPE = 141  # and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or arguments[0] not in SUBCOMMANDS:
        return _explain(arguments)
    chosen = arguments.pop(0)
    if isinstance(sys.stdout, io.TextIOWrapper) and (
        sys.stdout.errors == "strict" or sys.stdout.encoding != "utf-8"
    ):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(chosen, arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # Python flushes again as it exits, and would report the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        print(f"ampt {chosen}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except ModuleNotFoundError as error:
        message = missing_package(error)
    except MemoryError:
        message = "out of memory. Is each file what it should be?"
    except (AmptError, OSError) as error:
        message = str(error)
    print(f"ampt {chosen}: {message}", file=sys.stderr)
    return 1


def _run(name: str, arguments: list[str]) -> int:
    tool = importlib.import_module(f"ampt._tools.{name}")
    parser = argparse.ArgumentParser(prog=f"ampt {name}", description=SUBCOMMANDS[name])
    tool.add_arguments(parser)
    return int(tool.run(parser.parse_args(arguments)))


def _explain(arguments: list[str]) -> int:
    """Answer a command line that names no subcommand: with the version, help or a usage error."""
    parser = argparse.ArgumentParser(
        prog="ampt", description="Stochastic physics perturbations for weather models."
    )
    parser.add_argument("--version", action="version", version=f"ampt {ampt.__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND")
    for name, summary in SUBCOMMANDS.items():
        subparsers.add_parser(name, help=summary)
    parser.parse_args(arguments)
    parser.print_help(sys.stderr)
    return 2
