"""Each mistake in a settings file is refused by name."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ampt._base.errors import AmptError
from ampt._settings import Config

CLEAN = (Path(__file__).parent / "namelists" / "clean.nml").read_text()


def refusal(text):
    with pytest.raises(AmptError, match=r"^INPUT_AMPT: ") as caught:
        Config.parse(text, source="INPUT_AMPT")
    return str(caught.value)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("velocty = 10", "no setting 'velocty'. Did you mean 'velocity'?"),
        ("pattern-interval = 10", "Did you mean 'pattern_interval'?"),
        ("xyz = 1", "The settings are scheme, fields"),
        ("kappa = 1", "kappa belongs in &ampt_field"),
        ("seed = 1, seed = 2", "seed is set twice, to 1 and 2"),
        ("seed =", "seed has no value"),
        ("seed = , quiet = T", "seed has no value"),
        ("seed = 1, quiet", "expected 'setting = value', but found quiet"),
        ("seed: 1", "expected 'setting = value', but found seed: 1"),
        ("seed = 1.5", "seed = 1.5 is not a whole number"),
        ("seed = 1_000", "seed = 1_000 is not a whole number"),
        ("seed = '1'", "seed = '1' must not be in quotes"),
        (f"seed = {2**64}", "does not fit in 64 bits"),
        ("seed(1) = 1", "seed is not a list"),
        ("seed = 2*7", "seed takes one value, but has 2"),
        ("seed = 7*&=", "seed: cannot read &="),
        ("seed = x*&=", "seed: cannot read &="),
        ("velocity = 0", "velocity = 0 must be greater than 0"),
        ("velocity = 1e999", "velocity = inf is not a finite number"),
        ("velocity = 20-5", "velocity = 20-5 is not a number"),
        ("velocity = 10; seed = 1", "velocity = 10; is not a number"),
        ("velocity = 30/2", "velocity: the / ends the group, so '2 /' would be ignored"),
        ("velocity = 30 / 2", "velocity: the / ends the group"),
        ("pattern_interval = 1,200.0", "thousands without a separator"),
        ("pattern_interval = 20 min", "Give a plain number, in metres or seconds"),
        ("begin_time = -1", "begin_time = -1 must not be negative"),
        ("quiet = yes", "quiet = yes is neither .true. nor .false."),
        ("quiet = .ture.", "quiet = .ture. is neither"),
        ("scheme = sppt", "scheme = sppt needs quotes: 'sppt'"),
        ("scheme = 'sppt", "scheme: cannot read 'sppt /"),
        ("scheme = 'sppt\n fields = 't'", "scheme: cannot read 'sppt"),
        ("time_interpolation = 'lineal'", "Did you mean 'linear'?"),
        ("scaling_path = /data/s.nc", "scaling_path: the / ends the group"),
        ("scaling_mode = 'replay'", "needs a scaling_path"),
        ("scaling_mode='record' scaling_path='s' scheme='sppt'", "needs scheme = 'ampt' or"),
        ("fields = 't, u'", "Quote each name on its own: 't', 'u'"),
        ("fields = 't', 'T'", "fields lists 't' twice"),
        ("fields = 't', 'theta'", "both 't' and 'theta'"),
        ("fields = 'u', 'p'", "'p' without 't' or 'theta'"),
        ("fields(5) = 'qv'", "fields(1) has no value"),
        ("fields(0) = 'qv'", "fields(0) needs an index from 1"),
        ("fields(1:2) = 't', 'u', 'v'", "fields(1:2) has no room for 3 values"),
        ("fields = 999999999*'t'", "fields has a repeat count outside"),
        ("fields = 't_tend'", "'t_tend' would belong to both 't' and 't_tend'"),
        ("fields = 'qc', 'qc_tend_rad' processes = 'rad'", "'qc_tend_rad' would belong to both"),
        ("fields = 'land'", "fields lists 'land', a name that ampt keeps"),
        ("patterns = 'sppt'", "patterns lists 'sppt', a name that ampt keeps"),
        ("patterns = 'u'", "patterns lists 'u', which is the name of a field"),
        ("taper_heights = 1e3, 2e3, taper_values = 1, 0,5", "2 values and taper_values has 3"),
        ("taper_heights = 1e3, 3e3, 2e3 taper_values = 3*1", "must rise or fall strictly"),
    ],
)
def test_in_ampt(body, words):
    assert words in refusal(f"&ampt {body} /")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("&ampt /", "line 2: &ampt is given twice, here and on line 1"),
        ("&ampt_sppt / &ampt_sppt /", "&ampt_sppt is given twice"),
        ("&amptfield name='t' /", "no group &amptfield"),
        ("&amtp_field name='t' /", "Did you mean 'ampt_field'?"),
        ("ampt_field name='t' /", "does not open a group"),
        ("ampt_sppt\n clip=1 /", "does not open a group"),
        ("now &ampt_sppt clip=1 /", "does not open a group"),
        ("velocty = 3", "velocty stands outside any group"),
        ("  'u', 'v'\n/", "'u' stands outside any group"),
        ("&runctl a = it's / &ampt_field name='t' /", "does not open a group"),
        ("seed = 3\n/", "line 2: seed stands outside any group"),
        ("&ampt_field name='t' / kappa = 1 /", "'kappa = 1 /' would be ignored"),
        ("&ampt_field name='t'\n&runctl /", "line 2: &ampt_field has no closing /"),
        ("&ampt_field kappa=1 /", "&ampt_field needs a name"),
        ("&ampt_field name='t', 'u' /", "'u' is in neither fields nor patterns"),
        ("&ampt_field name='t','t_so' / &ampt_field name='t_so' /", "'t_so' is given twice"),
        ("&ampt_field name='t' scaling_min=2 scaling_max=1 /", "2 is above scaling_max = 1"),
        ("&ampt_field name='t' lower_bound=0 upper_bound=-1 /", "is above upper_bound = -1"),
        ("&ampt_field name='p' lower_bound=0 kappa=1 /", "kappa has no effect on 'p'"),
        ("&ampt_field name='t' kappa=1 name='u' /", "name is set twice"),
        ("&ampt_field name='p' /", "&ampt_field 'p': pressure follows temperature"),
        ("&ampt_field name='tso' /", "Did you mean 't_so'?"),
        ("&ampt_field name='w_so' /", "'w_so' is in neither fields nor patterns"),
        ("&ampt_field name='t' initial_decay=2 /", "initial_decay has no effect on 't'"),
        ("&ampt_field name='cd' kappa=2 /", "kappa has no effect on an extra pattern"),
        ("&ampt_field name='t_so' processes='rad' /", "processes has no effect on 't_so'"),
        ("&ampt_field name='t_so' vertical_scale=1 /", "the soil's patterns are 2-D"),
        ("&ampt_field name='t' processes='turb' /", "'turb', which is not among the processes"),
        ("&ampt_sppt fields='p' /", "&ampt_sppt: fields lists 'p', which only AMPT"),
        ("&ampt_sppt fields='w_so' /", "fields lists 'w_so', which only AMPT"),
        ("&ampt_sppt stddev = 0,5 /", "write decimals with a point"),
        ("&ampt_sppt time_scale = 21600,5 /", "stddev has 1 values and time_scale has 2"),
        ("&ampt_sppt stddev = '' /", "stddev needs at least one value"),
        ("&ampt_sppt clip = 0 /", "clip = 0 must be greater than 0"),
    ],
)
def test_after_ampt(more, words):
    assert words in refusal(f"&ampt fields='t','p','t_so' processes='rad' patterns='cd' /\n{more}")


@pytest.mark.parametrize(
    "text",
    [
        "&ampt fields='theta' / &ampt_sppt fields='t' /",
        "&ampt fields='theta' / &ampt_sppt fields='t','u','v','qv' /",
        "&ampt scheme='hybrid' / &ampt_sppt fields='theta' /",
    ],
)
def test_the_schemes_share_one_temperature(text):
    assert "Use the one that the host carries in both" in refusal(text)


def test_a_message_names_file_line_group_and_setting():
    assert refusal(CLEAN.replace("0.4", "-1")) == (
        "INPUT_AMPT: line 9: &ampt_field 'qv': kappa = -1 must not be negative."
    )


def test_a_file_cut_inside_a_group_is_refused():
    second = CLEAN.index("&ampt_field")
    for end in [*range(CLEAN.index("/")), *range(second + len("&ampt"), CLEAN.rindex("/"))]:
        refusal(CLEAN[:end])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "cannot read the settings: No such file"),
        (b"", "there is no &ampt group"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\x08", "it holds binary data"),
        ("&ampt scaling_path='Störung.nc' /".encode("latin-1"), "Save the file as UTF-8"),
    ],
)
def test_unreadable_files(tmp_path, content, words):
    path = tmp_path / "INPUT_AMPT"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(AmptError, match=f"^{re.escape(str(path))}: .*{words}"):
        Config.read(path)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 3),
    st.text("'\"&$/!=,*():.-+ \n019aet_“", max_size=4),
)
def test_a_slip_of_the_hand_is_refused_or_gives_settings_that_read_back(start, lost, typed):
    try:
        config = Config.parse(CLEAN[:start] + typed + CLEAN[start + lost :])
    except AmptError:
        return
    assert Config.parse(config.to_namelist()) == config
