"""Defaults, what follows from what, warnings, and settings built in Python."""

import dataclasses
import pickle
from pathlib import Path

import f90nml
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ampt._base.errors import AmptError
from ampt._settings import Config, FieldSettings, SpptSettings
from ampt._settings.config import chosen

EVERY_KIND = ("t", "p", "qv", "qc", "t_so", "w_so")


@pytest.mark.parametrize(
    "expected",
    [
        FieldSettings("t", 0.75, 50e3, 3e3, 50e3 / 15, 0, 50e3 / 15, 0, 1, ()),
        FieldSettings("qc", 0.75, 50e3, 3e3, 50e3 / 15, 0, 50e3 / 15, 0, 1, ()),
        FieldSettings("qv", 0.5, 35e3, 2e3, 35e3 / 15, 35e3, 35e3 / 15, 0, 1, ()),
        FieldSettings("t_so", 0.75, 50e3, 0, 40e3, 0, 40e3, 1, 1.75, ()),
        FieldSettings("w_so", 0.75, 35e3, 0, 40e3, 35e3, 40e3, 0.01, 2, ()),
    ],
    ids=lambda expected: expected.name,
)
def test_field_defaults_are_the_papers(expected):
    assert Config(fields=EVERY_KIND).field(expected.name) == expected


def test_general_defaults_are_the_papers():
    assert Config.parse("&ampt /") == Config(
        scheme="ampt",
        fields=("t", "u", "v", "p"),
        velocity=15,
        pattern_interval=1200,
        sppt=SpptSettings(("t", "u", "v", "qv"), 1, 500e3, 21600, 0.8, (16e3, 20e3), (1, 0)),
    )
    assert Config().warnings() == []


def test_defaults_follow_the_settings_that_they_depend_on():
    config = Config(
        fields=("theta", "qv", "w_so"),
        velocity=10,
        overrides={"theta": {"length_scale": 20e3}, "qv": {"length_scale": 9e3, "time_scale": 5e3}},
    )
    assert config.field("theta").time_scale == 2000
    assert config.field("w_so").time_scale == 12 * 2000
    assert (config.field("qv").window, config.field("qv").scaling_interval) == (9e3, 5e3)
    assert config.sppt.fields == ("theta", "u", "v", "qv")
    assert dataclasses.replace(config, velocity=20).field("w_so").time_scale == 12 * 1000


def test_a_field_narrows_the_processes():
    config = Config.parse(
        "&ampt fields='t','u','v','t_so' processes='rad','turb' patterns='cd' /"
        "&ampt_field name='u' processes='turb' / &ampt_field name='v' processes='' /"
    )
    processes = [config.field(name).processes for name in ("t", "u", "v", "t_so", "cd")]
    assert processes == [("rad", "turb"), ("turb",), (), (), ()]


def test_initial_soil_opens_the_soil_groups():
    config = Config(initial_soil=True, overrides={"t_so": {"initial_amplitude": 2}})
    assert config.field("t_so").initial_amplitude == 2
    with pytest.raises(AmptError, match="'t_so' has no settings"):
        Config().field("t_so")


def test_one_sppt_scale_serves_all_its_patterns():
    assert SpptSettings(stddev=(0.5, 0.2), length_scale=(5e5, 1e6)).time_scale == (21600, 21600)


def test_a_taper_may_be_listed_downward():
    config = Config(taper_heights=(2e4, 1e4), taper_values=(0, 1))
    assert (config.taper_heights, config.taper_values) == ((1e4, 2e4), (1, 0))


def test_python_values_get_one_normal_form():
    loose = Config(
        fields=["T"], seed=np.int64(3), velocity=np.float32(10), scaling_path=Path("s"), source="a"
    )
    plain = Config(fields=("t",), seed=3, velocity=10.0, scaling_path="s")
    assert (loose, hash(loose), repr(loose)) == (plain, hash(plain), repr(plain))
    assert pickle.loads(pickle.dumps(loose)) == plain


def test_a_changed_field_setting_makes_a_different_config():
    changed = Config(overrides={"u": {"kappa": 0}})
    assert changed != Config()
    assert repr(changed) != repr(Config())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seed": 1.5}, "seed = 1.5 is not a whole number"),
        ({"velocity": "15"}, "velocity = '15' is not a number"),
        ({"velocity": float("nan")}, "not a finite number"),
        ({"quiet": "no"}, "neither true nor false"),
        ({"fields": {"t", "u"}}, "order differs between ranks"),
        ({"sppt": {"clip": 1}}, "is not an SpptSettings"),
        ({"overrides": [("t", 1)]}, "overrides must map"),
        ({"overrides": {"t": 0.5}}, "expected a mapping"),
        ({"overrides": {"t": {"kapa": 1}}}, "Did you mean 'kappa'"),
        ({"overrides": {"t": {}, "T": {}}}, "given twice"),
    ],
)
def test_python_values_are_checked(arguments, words):
    with pytest.raises(AmptError, match=words):
        Config(**arguments)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pattern_interval=2001 fields='u' /", "over 0.6 of the time scale of 'u' (3333.33 s)"),
        ("scheme='sppt' pattern_interval=13e3 /", "time scale of SPPT"),
        ("scheme='none' patterns='cd' pattern_interval=3e3 /", "time scale of 'cd'"),
        ("scheme='none' initial_soil=T /", "initial_soil has no effect with scheme"),
        ("scaling_mode='record' scaling_path='s' initial_soil=T /", "initial_soil has no effect"),
        ("scaling_path='s' /", "scaling_path has no effect"),
        ("fields='' /", "AMPT perturbs nothing"),
        ("scheme='sppt' / &ampt_sppt fields='' /", "SPPT perturbs nothing"),
        ("/ &ampt_sppt clip=0.5 /", "&ampt_sppt has no effect"),
        ("scheme='sppt' / &ampt_field name='t' kappa=1 /", "&ampt_field 't' has no effect"),
        ("scheme='sppt' fields='t' /", "SPPT perturbs the fields of &ampt_sppt"),
        ("scheme='sppt' taper_heights=1e3 taper_values=1 /", "SPPT uses the taper of &ampt_sppt"),
        ("scheme='hybrid' / &ampt_sppt clip=2 /", "reverse a tendency's sign"),
        ("taper_heights=16,20 taper_values=1,0 /", "Heights are in metres, not km"),
        ("fields='t_so' / &ampt_field name='t_so' initial_decay=3 /", "without initial_soil"),
        ("initial_soil=T / &ampt_field name='w_so' kappa=1 /", "without 'w_so' in fields"),
    ],
)
def test_warnings(text, words):
    config = Config.parse(f"&ampt {text}")
    (warning,) = config.warnings()
    assert words in warning
    assert Config.parse(config.to_namelist()).warnings() == [warning]


scales = st.floats(1e-30, 1e30)
configs = st.builds(
    Config,
    scheme=st.sampled_from(["ampt", "sppt", "hybrid", "none"]),
    fields=st.permutations(EVERY_KIND),
    seed=st.integers(-(2**63), 2**64 - 1),
    velocity=scales,
    initial_soil=st.booleans(),
    scaling_path=st.text("a/Z'\"!&,= é“#*"),
    processes=st.sampled_from([("rad",), ("turb", "rad")]),
    patterns=st.just(("cd",)),
    sppt=st.sampled_from([SpptSettings(), SpptSettings((), (1, 2), (3, 4), 5, 6, (), ())]),
    overrides=st.fixed_dictionaries(
        {},
        optional={
            "t": st.fixed_dictionaries({"length_scale": scales, "processes": st.just(())}),
            "w_so": st.fixed_dictionaries({"initial_decay": scales, "window": scales}),
            "cd": st.fixed_dictionaries({"time_scale": scales}),
        },
    ),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(configs)
def test_the_printed_namelist_reads_back_equal(config):
    text = config.to_namelist()
    assert Config.parse(text) == config
    independent = f90nml.reads(text)
    assert independent["ampt"]["seed"] == config.seed
    for group in independent["ampt_field"]:
        assert group["time_scale"] == config.field(group["name"]).time_scale


def test_what_the_user_chose_is_kept_apart_from_the_defaults():
    text = (
        "&ampt velocity = 15, seed = 3 / &ampt_field name = 'u', window = 0 / &ampt_sppt clip=1 /"
    )
    fields, sppt = {"u": {"window": 0}}, {"clip": 1}
    assert chosen(Config.parse(text)) == ({"velocity": 15, "seed": 3}, fields, sppt)
    made = Config(seed=3, overrides=fields, sppt=SpptSettings(clip=1))
    assert chosen(made) == ({"seed": 3}, fields, sppt)
