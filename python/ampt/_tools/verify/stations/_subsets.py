"""Opens the tables of one command, and splits them into what must be scored apart."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.tables import fitting, plain_name
from ampt._tools.verify._mixed_units import unit_notes
from ampt._tools.verify._source import NoCasesError, Source
from ampt._tools.verify.stations._forecasts import StationTable
from ampt._tools.verify.stations._observations import Observations, WithObservations
from ampt._tools.verify.stations._options import Options
from ampt._tools.verify.stations._reader import Reader, Subset


class Inputs:
    """The forecasts, the baseline if there is one, and the table of observations if so."""

    def __init__(
        self, sources: Sequence[Source], observations: Path | None, options: Options
    ) -> None:
        self._sources, self._options = sources, options
        tables = [source for source in sources if isinstance(source, StationTable)]
        self._readers = [table.reader for table in tables]
        self._observed = None
        if observations:
            variables = tables[0].reader.choice.variables()
            self._observed = reader = Reader(observations, options, variables, forecasts=False)
            self._readers.append(reader)
            position = reader.at["observation"]
            for table in tables:
                table.notes += unit_notes(observations, table.units, reader.table.units(position))
        if len(tables) == len(sources):
            options.refuse_unknown([reader.header for reader in self._readers])
            named = ("variable" in r.at or r.choice.one_variable for r in self._readers)
            if options.variable and not any(named):
                raise AmptError(
                    f"--variable {options.variable}: no column of {sources[0].path} names the "
                    "variable. Pass --column variable=NAME."
                )

    @property
    def notes(self) -> list[str]:
        notes = [note for source in self._sources for note in source.notes]
        return notes + (self._observed.table.notes if self._observed else [])

    def subsets(self, apart: Sequence[str]) -> dict[str, Subset]:
        """By a name made of the values in which they differ; '' if there is only one."""
        first = self._sources[0]
        subsets = first.reader.subsets(apart) if isinstance(first, StationTable) else [{}]
        varying = [key for key in subsets[0] if len({subset[key] for subset in subsets}) > 1]
        layers = {(subset.get("variable"), subset.get("layer")) for subset in subsets}
        for reader in self._readers:
            # One column of values cannot stand for several variables.
            splits = "variable" in reader.at and not reader.choice.one_variable
            if "variable" in varying and not splits and not self._has_a_column_each(reader):
                names = ", ".join(dict.fromkeys(subset["variable"] for subset in subsets))
                raise AmptError(
                    f"{reader.path} has the values of one variable, and {first.path} has rows for "
                    f"several. Choose with --variable from: {names}."
                )
            if len(layers) > len({variable for variable, _ in layers}) and "layer" not in reader.at:
                raise AmptError(
                    f"{first.path} has several levels, and {reader.path} names none of them. "
                    "Choose one with --where."
                )
            unasked = [key for key in ("variable", "layer") if key not in subsets[0]]
            if any(key in reader.at for key in unasked):
                # The forecasts do not say what they are of, so the others must leave no choice.
                reader.refuse_mixture(reader.only(subsets[0]).subsets(()), unasked)
        return {" ".join(subset[key] or "NA" for key in varying): subset for subset in subsets}

    def sources(self, subset: Subset) -> list[Source]:
        observations = (
            Observations(self._observed_of(subset, self._observed)) if self._observed else None
        )
        sources: list[Source] = []
        for source in self._sources:
            if isinstance(source, StationTable):
                table = source.only(subset)
                source = WithObservations(table, observations) if observations else table
            sources.append(source)
        return sources

    def _has_a_column_each(self, reader: Reader) -> bool:
        """Whether these are observations in columns that are called after their variables."""
        return (
            reader is self._observed and reader.choice.one_variable and "variable" not in reader.at
        )

    def _observed_of(self, subset: Subset, reader: Reader) -> Reader:
        if self._has_a_column_each(reader) and (variable := subset.get("variable")):
            name = plain_name(variable)
            if not fitting(reader.header, f"{name}|obs{name}|{name}obs"):
                raise NoCasesError(f"{reader.path} has no column {variable!r}.")
            options = replace(self._options, variable=variable)
            reader = Reader(reader.path, options, forecasts=False)
        return reader.only(subset)
