"""Notices two perturbers of one process that draw on the same random numbers by mistake."""

from weakref import WeakKeyDictionary

from ampt._geometry.ground import Ground
from ampt._patterns.collection import Patterns

# For each live perturber, by its log: its outermost domain, and its patterns' streams.
_LIVE: WeakKeyDictionary[object, tuple[object, set[tuple[bytes, int]]]] = WeakKeyDictionary()


def enter(log: object, ground: Ground, patterns: Patterns) -> list[str]:
    """Returns the warnings."""
    streams = {name: (p.noise.stream.tobytes(), p.noise.sign) for name, p in patterns.items()}
    others = [theirs for family, theirs in list(_LIVE.values()) if family is not ground.outermost]
    _LIVE[log] = ground.outermost, set(streams.values())
    shared = [name for name in streams if any(streams[name] in theirs for theirs in others)]
    warning = (
        f"another live perturber draws the patterns of {', '.join(shared)} from the same random "
        "numbers, but neither is a nest of the other. For a nest, pass parent= to ampt_init. For "
        "patterns of its own, give it another seed."
    )
    return [warning] if shared else []


def forget(log: object) -> None:
    _LIVE.pop(log, None)
