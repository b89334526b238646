"""Imports run one way: down the floors of docs/architecture.md, and never in a circle."""

import ast
import graphlib
import re
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "python"
FLOORS = [
    "_kernels",
    "_base",
    "_parallel _settings",
    "_storage",
    "_geometry",
    "_plan",
    "_host _patterns",
    "_schedule",
    "_scaling",
    "_schemes",
    "_log",
    "_forecast",
    "_perturber _random_field",
    "__init__",
    "_bridge _tools",
    "__main__",
]
FLOOR = {room: number for number, rooms in enumerate(FLOORS) for room in rooms.split()}
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (SOURCE / "ampt").rglob("*.py")
}


def imports(module):
    """Those inside functions and for type checkers too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return {name for name in found if name.split(".")[0] == "ampt"}


def room(module):
    return [*module.split("."), "__init__"][1]


def test_a_room_imports_only_from_floors_below():
    """But for one call, which is a tool that Python users reach from the package itself."""
    assert [
        f"{module} imports {other}"
        for module in MODULES
        for other in imports(module)
        if room(other) != room(module) and FLOOR[room(other)] >= FLOOR[room(module)]
    ] == ["ampt._random_field imports ampt._tools.random_field"]


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in MODULES})
    assert set(order.static_order()) >= set(MODULES)


def test_only_the_geometry_knows_the_kind_of_grid():
    kind = re.compile(r"_geometry\.(regular|columns)\b|\.(nx|ny|dx|dy)\b|\b[tT]iling\b")
    ways_in = FLOOR["_perturber"]
    assert not [
        module
        for module, path in MODULES.items()
        if room(module) != "_geometry" and FLOOR[room(module)] < ways_in
        if kind.search(path.read_text())
    ]


def test_above_the_plan_the_soil_is_a_kind_of_field():
    """Messages and the keys of files may still name it."""
    assert not [
        module
        for module, path in MODULES.items()
        if FLOOR["_plan"] < FLOOR[room(module)] < FLOOR["_tools"]
        if re.search(r'"[tw]_so"|SOIL_FIELDS', path.read_text())
    ]
