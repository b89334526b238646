"""From the command line to the list of forecasts. Everything is checked before any is run."""

import argparse
import dataclasses
import hashlib
import re
import shutil
import sys
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import ampt
from ampt._errors import AmptError
from ampt._settings import Config
from ampt._tools.ensemble import demo_model
from ampt._tools.ensemble.forecast import QUANTITIES, Quantity
from ampt._tools.ensemble.options import split_command

BIAS_STUDY = ("SPPT", "AMPT-UV", "AMPT-TUV", "AMPT-TUVQv")
SOIL_STUDY = ("SPPT", "AMPT-NOSOIL", "AMPT-SOIL")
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
        return self.folder / "forecast.nc"

    @property
    def log(self) -> Path:
        return self.folder / "log.txt"


@dataclass(frozen=True)
class Plan:
    folder: Path
    template: tuple[str, ...]
    program_digest: str
    on_demo_model: bool
    paper: bool
    ensembles: tuple[Settings, ...]
    runs: tuple[Run, ...]  # each control comes before its members
    renamed: dict[str, Quantity]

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
        return {
            "settings": hashlib.sha256(text).hexdigest(),
            "model program": self.program_digest,
            "model arguments": list(self.template[1:]),
            "version of ampt": ampt.__version__,
        }


def make_plan(args: argparse.Namespace) -> Plan:
    folder = args.output.absolute()
    ensembles = _ensembles(args)
    control = _control(args.control)
    template = _demo_template(args.demo) if args.command is None else _own_template(args)
    runs = []
    for date in _dates(args.date or [demo_model.START_DATE]):
        runs.append(Run(control, date, 0, folder / date / "control"))
        runs += [
            Run(settings, date, member, folder / date / f"{settings.name}.{member:03}")
            for member in range(1, args.members + 1)
            for settings in ensembles
        ]
    with Path(shutil.which(template[0]) or template[0]).open("rb") as program:
        digest = hashlib.file_digest(program, "sha256").hexdigest()
    return Plan(
        folder=folder,
        template=tuple(template),
        program_digest=digest,
        on_demo_model=args.command is None,
        paper=args.paper,
        ensembles=tuple(ensembles),
        runs=tuple(runs),
        renamed=dict(map(_quantity, args.variable)),
    )


def _control(path: Path | None) -> Settings:
    if path is None:
        return Settings("control", _UNPERTURBED.encode(), Config.parse(_UNPERTURBED))
    control = _read_settings("control", path)
    if control.config.scheme != "none" and control.config.scaling_mode != "record":
        raise AmptError(
            f"{path}: these settings perturb the control, against which the bias is measured. "
            "Set scheme = 'none' or scaling_mode = 'record'."
        )
    return control


def _ensembles(args: argparse.Namespace) -> list[Settings]:
    from_paper = dict.fromkeys(BIAS_STUDY + SOIL_STUDY) if args.paper else {}
    own = [path.absolute() for path in args.settings]
    if not own and not from_paper:
        raise AmptError("name at least one settings file, or pass --paper.")
    stems = [path.name.removesuffix(".nml") or path.name for path in own]
    counts = Counter([*from_paper, *stems])
    paths = {name: demo_model.paper_settings(name) for name in from_paper}
    for stem, path in zip(stems, own, strict=True):
        name = stem if counts[stem] == 1 else f"{path.parent.name}-{stem}"
        if name in paths:
            raise AmptError(f"{paths[name]} and {path} would both be called '{name}'. Rename one.")
        paths[name] = path
    ensembles = [_read_settings(name, path) for name, path in paths.items()]
    for settings in ensembles:
        if settings.config.scaling_mode == "record":
            raise AmptError(
                f"{settings.config.source}: scaling_mode = 'record' perturbs nothing. "
                "Pass this file as --control."
            )
    return ensembles


def _read_settings(name: str, path: Path) -> Settings:
    config = Config.read(path)
    for warning in config.warnings():
        print(f"{path}: warning: {warning}", file=sys.stderr)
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
    needed = ["settings", "member", "output", *(["date"] if args.date else [])]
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


def _quantity(assignment: str) -> tuple[str, Quantity]:
    name, _, value = (part.strip() for part in assignment.partition("="))
    variables = tuple(part.strip() for part in value.split(","))
    if not name or not all(variables) or len(variables) > 2:
        raise AmptError(f"--variable '{assignment}' is not of the form QUANTITY=NAME[,NAME].")
    known = QUANTITIES.get(name, Quantity(name, ()))
    return name, dataclasses.replace(known, variables=variables)
