"""Python names, commands and settings of release 0.1.0: additions pass, and other changes fail.

Never rewrite surface.json. That release wrote it: python -m released.test_surface, in tests/.
"""

import argparse
import importlib.metadata
import inspect
import json
import math
from pathlib import Path
from unittest import mock

import f90nml
import pytest

import ampt

FROZEN = Path(__file__).with_name("surface.json")
RELEASED = json.loads(FROZEN.read_text()) if FROZEN.exists() else {}
COMMANDS = ["demo", "config", "check", "doctor", "pattern", "experiment", "verify", "significance"]
SETTINGS = [
    "&ampt /",
    "&ampt fields = 't', 'u', 'v', 'p', 'qv', 't_so', 'w_so', 'tke', patterns = 'extra' /",
    "&ampt fields = 'theta', velocity = 10, initial_soil = T, processes = 'rad', 'turb' /",
    "&ampt fields = 't', 'qv', 't_so' /\n&ampt_field name = 't', length_scale = 20e3 /",
]


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def instances():
    config = ampt.Config()
    return {
        "Config": config,
        "Config.field()": config.field("t"),
        "SpptSettings": ampt.SpptSettings(),
        "Grid": ampt.Grid(4, 4, 1e3, 1e3, [10.0]),
        "Field": ampt.Field(None),
    }


def parameters(path):
    """Each as [name, kind, default]. That of a required one is None."""
    function = ampt
    for name in path.split("."):
        function = getattr(function, name)
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def arguments(command):
    """What the command's parser accepts, by flag or by position."""
    (script,) = importlib.metadata.entry_points(group="console_scripts", name="ampt")
    spy = mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    )
    with spy as parse, pytest.raises(SystemExit):
        script.load()([command])
    found, position = {}, 0
    for action in parse.call_args.args[0]._actions:
        position += not action.option_strings
        counts = {None: [1, 1], "?": [0, 1], "*": [0, math.inf], "+": [1, math.inf]}
        fewest, most = counts.get(action.nargs, [action.nargs] * 2)
        for name in action.option_strings or [f"argument {position}"]:
            found[name] = {
                "required": action.required and bool(action.option_strings or fewest),
                "counts": [count for count in range(4) if fewest <= count <= most],
                "choices": action.choices and list(action.choices),
                "default": None if action.default is None else str(action.default),
            }
    return found


def resolved(text):
    """Every setting, as 'group name setting', read by a reader that is not ampt's."""
    return {
        " ".join(filter(None, [title, group.get("name"), setting])): value
        for title, group in f90nml.reads(ampt.Config.parse(text).to_namelist()).items()
        for setting, value in group.items()
    }


def test_the_names_are_still_there():
    assert set(RELEASED["names"]) <= set(ampt.__all__) & set(dir(ampt))
    assert issubclass(ampt.AmptError, Exception)
    for name, instance in instances().items():
        assert set(RELEASED["attributes"][name]) <= set(public(instance)), name


@pytest.mark.parametrize("path", RELEASED.get("signatures", []))
def test_every_released_call_still_binds(path):
    old, new = RELEASED["signatures"][path], parameters(path)
    by_position = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert [p[:2] for p in new[: len(by_position)]] == [p[:2] for p in by_position]
    today = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        new_kind, new_default = today.pop(name)
        assert new_kind == kind or (kind, new_kind) == ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
        assert default in (None, new_default), name
    assert all(default or kind.startswith("VAR_") for kind, default in today.values())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_released_command_line_still_parses(command):
    today = arguments(command)
    for name, old in RELEASED["commands"][command].items():
        new = today.pop(name)
        assert old["required"] or not new["required"], name
        assert set(old["counts"]) <= set(new["counts"]), name
        assert not new["choices"] or set(old["choices"] or [None]) <= set(new["choices"]), name
        assert old["default"] in (None, new["default"]), name
    assert not [name for name, new in today.items() if new["required"]]


@pytest.mark.parametrize("text", SETTINGS)
def test_the_settings_keep_their_defaults(text):
    old, new = RELEASED["settings"][text], resolved(text)
    assert {name: new.get(name) for name in old["values"]} == old["values"]
    assert ampt.Config.parse(old["namelist"]) == ampt.Config.parse(text)


if __name__ == "__main__":
    classes = sorted(set(ampt.__all__) - {"AmptError"})
    methods = [
        f"{owner}.{name}"
        for owner in classes
        for name in public(getattr(ampt, owner))
        if callable(getattr(getattr(ampt, owner), name))
    ]
    surface = {
        "names": ampt.__all__,
        "attributes": {name: public(instance) for name, instance in instances().items()},
        "signatures": {path: parameters(path) for path in classes + methods},
        "commands": {command: arguments(command) for command in COMMANDS},
        "settings": {
            text: {"values": resolved(text), "namelist": ampt.Config.parse(text).to_namelist()}
            for text in SETTINGS
        },
    }
    with FROZEN.open("x") as file:
        lines = [f'"{part}": {json.dumps(content)}' for part, content in surface.items()]
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
