"""One forecast: its start, its steps, what `get` offers, and its end."""

from typing import Any, NamedTuple


class Arguments(NamedTuple):
    """Unchecked. A compiled host gives `settings_path`, which rank 0 alone reads."""

    config: Any
    grid: Any
    member: Any
    start_date: Any
    restart: Any
    settings_path: Any = None
    parent: Any = None  # a nest's parent: a Perturber, which hands the run its Domain
