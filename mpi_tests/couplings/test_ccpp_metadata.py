"""CCPP's generators write the calls from the .meta files, which must describe the Fortran."""

import re

import pytest

from bridge.compiling import coupling_files

FILES = coupling_files("ccpp")
SCHEMES = [name.removesuffix(".meta") for name in FILES if name.endswith(".meta")]
PHASES = ("init", "timestep_init", "run", "timestep_finalize", "finalize")
TYPES = {
    "integer": {"type": "integer"},
    "logical": {"type": "logical"},
    "real(kind_phys)": {"type": "real", "kind": "kind_phys"},
    "character(len=*)": {"type": "character", "kind": "len=*"},
    "type(MPI_Comm)": {"type": "MPI_Comm"},  # capgen minds the letter case
}


def text_of(name):
    return "".join(part.read_text() for part in FILES[name])


def read_metadata(scheme):
    """The scheme's properties, and each table's arguments in order."""
    tables, arguments, properties = {}, None, None
    for title, body in re.findall(r"^\[(.+)\]\n((?:  .*\n)+)", text_of(f"{scheme}.meta"), re.M):
        entries = dict(re.findall(r"  (\w+) = (.*)", body))
        if title == "ccpp-table-properties":
            properties = entries
        elif title == "ccpp-arg-table":
            arguments = tables[entries["name"]] = {}
        else:
            arguments[title] = entries
    return properties, tables


def declared(source, routine):
    """Each argument in order, with what its declaration says in the words of the metadata."""
    source = re.sub(r"&\n\s*", "", source)
    pattern = rf"subroutine {routine}\((.*?)\)\n(.*?)end subroutine"
    names, body = re.search(pattern, source, re.S).groups()
    arguments = dict.fromkeys(names.split(", "))
    for kind, intent, more, entities in re.findall(r"(\S+), intent\((\w+)\)(.*):: (.*)", body):
        for name, shape in re.findall(r"(\w+)(\([:, ]+\))?", entities):
            arguments[name] = TYPES[kind] | {"intent": intent, "rank": shape.count(":")}
            arguments[name] |= {"optional": "True"} if "optional" in more else {}
    return arguments


def described(entries):
    rank = len(re.findall(r"\w+", entries["dimensions"]))
    keys = entries.keys() & {"type", "kind", "intent", "optional"}
    return {key: entries[key] for key in keys} | {"rank": rank}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_phase_has_a_table_of_its_arguments(scheme):
    source, (properties, tables) = text_of(f"{scheme}.f90"), read_metadata(scheme)
    assert properties["name"] == scheme
    assert properties["dependencies"] in FILES
    routines = [
        f"{scheme}_{phase}" for phase in PHASES if f"subroutine {scheme}_{phase}(" in source
    ]
    assert list(tables) == routines != []
    for routine, arguments in tables.items():
        hook = f"!> \\section arg_table_{routine} Argument Table\n"
        hook += f"  !! \\htmlinclude {routine}.html\n  !!\n  subroutine {routine}("
        assert hook in source  # ccpp_prebuild wants all three lines
        ours = [(name, described(entries)) for name, entries in arguments.items()]
        assert ours == list(declared(source, routine).items())


def test_a_variable_is_one_thing_everywhere_and_only_run_works_on_chunks():
    meanings = set()
    for routine, arguments in (pair for s in SCHEMES for pair in read_metadata(s)[1].items()):
        across = "horizontal_loop_extent" if routine.endswith("_run") else "horizontal_dimension"
        assert list(arguments)[-2:] == ["errmsg", "errflg"]
        for name, entries in arguments.items():
            dimensions = entries["dimensions"].replace(across, "columns")
            assert "horizontal" not in dimensions, (routine, name)
            meanings.add((name, entries["standard_name"], entries["units"], dimensions))
    assert len(meanings) == len({own[0] for own in meanings}) == len({own[1] for own in meanings})
