"""The forecasts' variables in a file, a folder or an experiment, each field with its start."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.ensemble.outputs import Outcome, ensembles_in, matching
from ampt._tools.gridded.catalogue import Catalogue
from ampt._tools.gridded.fields import Stack
from ampt._tools.gridded.kinds import ensemble_files, gridded_files, kind_of
from ampt._tools.gridded.options import Choices
from ampt._tools.pairing.quantities import Quantity, Variables, names_in
from ampt._tools.pairing.starts import start_archive, start_one_run
from ampt._tools.verify.stations import Options


class Files:
    """`observed` has the observations. Without it, they are in the forecasts' own files."""

    def __init__(
        self, path: Path, observed: Path | None, options: Options, choices: Choices
    ) -> None:
        self._path, self._choices = path, choices
        self._observation = None if observed else options.observation or ""
        # The analyses may lie among the forecasts.
        self._analyses = {file.resolve() for file in gridded_files(observed)} if observed else set()
        self.notes: list[str] = []
        experiment = ensembles_in(path)
        if len(experiment) > 1:
            raise AmptError(f"choose one of {', '.join(str(path / name) for name in experiment)}.")
        if experiment and not options.variable:
            raise AmptError(f"{path}: name the model's variable with --variable.")
        self.quantity = Quantity.parse(options.variable or self._only_ensemble(), "--variable")
        self.variables = self._of_runs(*experiment.values()) if experiment else self._of_archive()

    def _paths(self) -> list[Path]:
        if not self._path.is_dir():
            return [self._path]
        files = [
            file for file in ensemble_files(self._path) if file.resolve() not in self._analyses
        ]
        return matching(files, self._choices.files)

    def _of_archive(self) -> Variables:
        if kind_of(self._path) == "NetCDF":
            catalogue = Catalogue([self._path], self._choices, ())
            for name in self.quantity.absent(catalogue.ensembles):
                raise self._no_members(catalogue, name)
        variables = self._find(self._paths(), is_archive=True)
        for stacks in variables.stacks.values():
            self._keep_members(stacks)
        notes = [n for s in variables.all for n in start_archive(s, is_model_output=not s.observed)]
        self.notes += notes[:1]
        return variables

    def _keep_members(self, stacks: list[Stack]) -> None:
        """Beside its members, GRIB may hold their mean and spread, or an analysis."""
        numbered = {stack.path for stack in stacks if stack.member_dimension}
        members = [
            s for s in stacks if not s.is_derived and (s.member_dimension or s.path not in numbered)
        ]
        if not members or not (numbered or self._path.is_dir()):
            raise AmptError(
                f"{self._path}: no message of {stacks[0].name!r} states its member. If each "
                "member has files of its own, pass their folder."
            )
        if others := len(stacks) - len(members):
            self.notes.append(f"{self._path}: messages of no member are left out: {others}.")
        stacks[:] = members

    def _of_runs(self, folders: Sequence[Path]) -> Variables:
        stacks: dict[str, list[Stack]] = defaultdict(list)
        for folder in folders:
            if not (outcome := Outcome.read(folder)) or outcome.failure or outcome.flaw:
                self.notes.append(f"{folder} is left out, as it was from the experiment.")
                continue
            files = outcome.chosen(folder, self._choices.files)
            if self._analyses.isdisjoint(file.resolve() for file in files):
                run = self._find(files, is_archive=False)
                start_one_run(run.all, outcome.given_date(folder))
                for name, own in run.stacks.items():
                    stacks[name] += own
                for stack in run.all:
                    stack.members = [(str(int(folder.suffix[1:] or 0)), stack.members[0][1])]
        if not stacks:
            raise AmptError(f"{self._path}: no member has finished.")
        return Variables(run.components, stacks)

    def _find(self, files: Sequence[Path], *, is_archive: bool) -> Variables:
        wanted, observation = names_in([self.quantity]), self._observation
        catalogue = Catalogue(
            files, self._choices, wanted, is_archive=is_archive, observation=observation
        )
        self.notes += [note for note in catalogue.notes if note not in self.notes]
        for name in self.quantity.absent(catalogue.stacks):
            raise AmptError(
                f"{self._path}: no file of forecasts has {name!r}. "
                f"Choose with --variable from: {', '.join(catalogue.names) or 'none'}."
            )
        variables = self.quantity.among(catalogue.stacks)
        if ambiguity := catalogue.ambiguity(variables.stacks):
            raise AmptError(f"{self._path}: {ambiguity}.")
        return variables

    def _only_ensemble(self) -> str:
        catalogue = Catalogue([], self._choices, ())
        for file in self._paths():
            if (catalogue := Catalogue([file], self._choices, ())).ensembles:
                break
        if len(catalogue.ensembles) != 1:
            raise self._no_members(catalogue, None)
        return next(iter(catalogue.ensembles))

    def _no_members(self, catalogue: Catalogue, name: str | None) -> AmptError:
        if catalogue.ensembles:
            fault = f"no {name!r} with" if name else "ambiguous: several variables have"
            return AmptError(
                f"{self._path}: {fault} a member dimension. "
                f"Choose with --variable from: {', '.join(catalogue.ensembles)}."
            )
        dimensions = ", ".join(catalogue.dimensions)
        remedy = f"The dimensions are: {dimensions}. Name it with --dimension NAME=member. "
        return AmptError(
            f"{self._path}: no variable has a dimension called member, realization or number. "
            f"{remedy * bool(dimensions)}If each member has files of its own, pass their folder, "
            "and --variable."
        )
