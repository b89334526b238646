"""One forecast: its start, its steps, what `get` offers, and its end."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Arguments(NamedTuple):
    """Unchecked. A compiled host gives `read_config`, which rank 0 alone calls."""

    config: Any
    grid: Any
    member: Any
    start_date: Any
    restart: Any
    read_config: Callable[[], Any] | None = None
    parent: Any = None  # a nest's parent: a Perturber, which hands the run its Domain
    host: Any = None  # what a coupling says of its model: a Host
