"""The settings files of an experiment, each under a name of its own."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.ensemble import demo_model
from ampt._tools.ensemble.plan import Settings, read_settings

BIAS_STUDY = ("SPPT", "AMPT-UV", "AMPT-TUV", "AMPT-TUVQv")
SOIL_STUDY = ("SPPT", "AMPT-NOSOIL", "AMPT-SOIL")


def read_ensembles(files: Sequence[Path], *, paper: bool) -> list[Settings]:
    from_paper = dict.fromkeys(BIAS_STUDY + SOIL_STUDY) if paper else {}
    own = [path.absolute() for path in files]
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
    return [read_settings(name, path) for name, path in paths.items()]
