"""What the suite asks of a mock: a compiled host that calls a coupling as the model does."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

STEPS = 12


@dataclass(frozen=True)
class Forecast:
    """One job of the model, over the steps from `first` up to `end` of the outermost domain.

    "restart" goes on from the state that the last job in the folder ended with. "cycle" starts
    cold from the initial state at the date of step `first`, with whatever the model keeps of the
    first cycle's clock. Each job ends by writing its restart files.
    """

    settings: str | None  # ampt's groups. None: the model without any call of the coupling
    start: Literal["cold", "restart", "cycle"] = "cold"
    first: int = 0
    end: int = STEPS
    ranks: int = 1  # up to 3
    threads: int = 1
    nest: bool = False  # it opens with the forecast
    twice: bool = False  # the process makes the whole job once before, and then starts again
    steady: bool = False  # the physics spins up, but does not answer the state


class Outcome(NamedTuple):
    """`states` has the outermost domain first. Each has all of the mock's `fields` under ampt's
    names and in ampt's units, with levels last and the columns in one order on any ranks."""

    states: list[dict[str, np.ndarray]]
    log: str


class Mock(ABC):
    dt: float  # s
    heat: str  # 't' or 'theta'
    fields: tuple[str, ...]  # all that the coupling offers
    length_scale: float  # m; a few spacings, and a small part of the domain

    @abstractmethod
    def run(self, folder, forecast: Forecast) -> Outcome:
        """If the job fails, an AssertionError has its output, as from `mpirun`."""

    @abstractmethod
    def restart_files(self, folder, step: int) -> list:
        """The paths that a job which starts at `step` reads, the outermost domain's first."""

    def under_nest(self, values: np.ndarray) -> np.ndarray:
        """For a model with nests: the parent's values in the column nearest to each of its."""
        raise NotImplementedError
