"""From the command line to the list of forecasts. Everything is checked before any is run."""

import argparse
import hashlib
import re
import shlex
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

import ampt
from ampt._base.errors import AmptError
from ampt._settings import Config
from ampt._tools.ensemble import demo_model
from ampt._tools.ensemble.options import add_run_arguments, at_least, split_command
from ampt._tools.ensemble.outputs import OUTPUT
from ampt._tools.printing import print_notes

DEMO_GRID = {"nx": "38", "ny": "29", "nz": "16", "dx": "10e3", "dt": "100", "hours": "24"}

_PLACEHOLDER = re.compile(r"\{(settings|member|output|date|directory)\}")
_PER_RUN = {
    "settings": "{settings}",
    "member": "{member}",
    "start_date": "{date}",
    "output": "{output}",
}
_UNPERTURBED = "&ampt\n  scheme = 'none'\n/\n"


@dataclass(frozen=True)
class Settings:
    """A settings file as it was when the experiment started."""

    name: str
    content: bytes
    config: Config


@dataclass(frozen=True, eq=False)
class Run:
    """One forecast. Member 0 is the control."""

    settings: Settings
    date: str
    member: int
    folder: Path

    @property
    def label(self) -> str:
        who = f"{self.settings.name}, member {self.member}" if self.member else "the control"
        return f"{who}, {self.date}"

    @property
    def settings_copy(self) -> Path:
        return self.folder / "settings.nml"

    @property
    def forecast(self) -> Path:
        return self.folder / OUTPUT

    @property
    def log(self) -> Path:
        return self.folder / "log.txt"


@dataclass(frozen=True)
class Plan:
    folder: Path
    template: tuple[str, ...]
    program_digest: str
    on_demo_model: bool
    control: Settings
    ensembles: tuple[Settings, ...]
    dates: tuple[str, ...]
    members: int

    @cached_property
    def runs(self) -> list[Run]:
        """Each control comes before its members."""
        runs = []
        for date in self.dates:
            runs.append(Run(self.control, date, 0, self.folder / date / "control"))
            runs += [
                Run(settings, date, member, self.folder / date / f"{settings.name}.{member:03}")
                for member in range(1, self.members + 1)
                for settings in self.ensembles
            ]
        return runs

    def stages(self, jobs: int) -> list[list[Run]]:
        """The forecasts that may run at once. All dates' scaling records have one path."""
        together = jobs > 1 and self.control.config.scaling_mode != "record"
        stages = defaultdict(list)
        for run in self.runs:
            stages[together or run.date, run.member > 0].append(run)
        return list(stages.values())

    def describe(self) -> list[str]:
        program = Path(self.template[0]).name if self.on_demo_model else self.template[0]
        return [
            f"Command: {shlex.join([program, *self.template[1:]])}",
            f"Start: {', '.join(self.dates)}. All ensembles of a date share its control.",
        ]

    def command(self, run: Run) -> list[str]:
        """One pass over each word, so that braces in a file's name are not replaced in turn."""
        values = {
            "settings": run.settings_copy,
            "member": run.member,
            "output": run.forecast,
            "date": run.date,
            "directory": run.folder,
        }
        return [_PLACEHOLDER.sub(lambda m: str(values[m[1]]), word) for word in self.template]

    def recipe(self, run: Run) -> dict[str, str | list[str]]:
        """What decides a forecast's result. The launcher and the rank count do not."""
        # The user's model may read other groups of the same file.
        settings = run.settings
        text = settings.config.to_namelist().encode() if self.on_demo_model else settings.content
        path = settings.config.mean_error_path
        return {
            **({"mean error file": _stamp(Path(path))} if path else {}),
            "settings": hashlib.sha256(text).hexdigest(),
            "model program": self.program_digest,
            "model arguments": list(self.template[1:]),
            "version of ampt": ampt.__version__,
        }


def _stamp(path: Path) -> str:
    """It changes when the file is written anew. The file may be too large to read for each run."""
    return f"{path.stat().st_size} bytes of {path.stat().st_mtime_ns}" if path.is_file() else ""


def add_plan_arguments(parser: argparse.ArgumentParser, *, output: str) -> None:
    add_run_arguments(parser, output=output, members=10)
    model = parser.add_mutually_exclusive_group()
    model.add_argument(
        "--command",
        help="your own model, with {settings}, {member} and {output} or {directory} where it "
        "takes those, and {date} if you need it (default: the demo model)",
    )
    model.add_argument(
        "--demo",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the demo model; may be repeated (default: "
        + " ".join(f"{name}={value}" for name, value in DEMO_GRID.items())
        + ")",
    )
    parser.add_argument(
        "--date",
        action="append",
        metavar="YYYYMMDDHH",
        help=f"a start date; repeat it to average over cases (default: {demo_model.START_DATE})",
    )
    parser.add_argument(
        "--control",
        type=Path,
        metavar="FILE",
        help="the control's settings (default: scheme = 'none')",
    )
    parser.add_argument(
        "--jobs",
        type=at_least(1),
        default=1,
        metavar="N",
        help="forecasts to run at once, each on --ranks ranks (default: %(default)s)",
    )
    parser.add_argument(
        "--timeout",
        type=at_least(1),
        metavar="SECONDS",
        help="end a forecast that takes longer, and leave it out",
    )
    parser.add_argument(
        "--retry-failed", action="store_true", help="run the members that failed before again"
    )


def make_plan(args: argparse.Namespace, ensembles: Sequence[Settings]) -> Plan:
    for settings in ensembles:
        if settings.config.scaling_mode == "record":
            raise AmptError(
                f"{settings.config.source}: scaling_mode = 'record' perturbs nothing. "
                "Pass this file as --control."
            )
    control = _control(args.control)
    template = _demo_template(args.demo) if args.command is None else _own_template(args)
    with Path(shutil.which(template[0]) or template[0]).open("rb") as program:
        digest = hashlib.file_digest(program, "sha256").hexdigest()
    return Plan(
        folder=args.output.absolute(),
        template=tuple(template),
        program_digest=digest,
        on_demo_model=args.command is None,
        control=control,
        ensembles=tuple(ensembles),
        dates=tuple(_dates(args.date or [demo_model.START_DATE])),
        members=args.members,
    )


def _control(path: Path | None) -> Settings:
    if path is None:
        return Settings("control", _UNPERTURBED.encode(), Config.parse(_UNPERTURBED))
    control = read_settings("control", path)
    if control.config.scheme != "none" and control.config.scaling_mode != "record":
        raise AmptError(
            f"{path}: these settings perturb the control, against which the bias is measured. "
            "Set scheme = 'none' or scaling_mode = 'record'."
        )
    config = control.config
    random = [name for name in config.patterns if config.field(name).total_stddev]
    if random and config.scaling_mode != "record":  # not refused: the host may not use them
        print_notes(
            [
                f"{path}: warning: the factors of {', '.join(random)} are random in the control "
                "too. If the model uses them, set their stddev = 0 there."
            ]
        )
    return control


def read_settings(name: str, path: Path) -> Settings:
    config = Config.read(path)
    print_notes(f"{path}: warning: {warning}" for warning in config.warnings())
    return Settings(name, path.read_bytes(), config)


def _demo_template(assignments: list[str]) -> list[str]:
    settings = dict(DEMO_GRID)
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        name = name.strip().lower()
        if not equals:
            raise AmptError(f"--demo '{assignment}' is not of the form NAME=VALUE.")
        if name in (*_PER_RUN, "restart_in", "restart_out"):
            raise AmptError(f"--demo cannot set {name}, which belongs to a single forecast.")
        settings[name] = value.strip()
    return demo_model.command(dict(sorted(settings.items())) | _PER_RUN)


def _own_template(args: argparse.Namespace) -> list[str]:
    words = split_command(args.command, "--command")
    place = "directory" if "{directory}" in args.command else "output"
    needed = ["settings", "member", place, *(["date"] if args.date else [])]
    missing = [f"{{{name}}}" for name in needed if f"{{{name}}}" not in args.command]
    if missing:
        raise AmptError(f"--command lacks {' and '.join(missing)}, which each forecast needs.")
    return words


def _dates(dates: list[str]) -> list[str]:
    for date in dates:
        try:
            valid = datetime.strptime(date, "%Y%m%d%H").strftime("%Y%m%d%H") == date
        except ValueError:
            valid = False
        if not valid:
            raise AmptError(f"--date '{date}' is not a date of the form YYYYMMDDHH.")
    return sorted(set(dates))
