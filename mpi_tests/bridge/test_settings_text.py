"""Settings that a compiled host holds in memory."""

import pytest

from bridge.compiling import needs_fortran
from bridge.small_model import SETTINGS, expected_bits, run_host

# The comment hides what follows if lines are run together, and the null character if C sees it.
# One line fills the host's 256 characters.
NAMELIST = f"""\
&fv_core_nml
  layout = 1, 2, grid_file = 'INPUT/grid.nc'  ! the host's own
/\0

&ampt scheme = 'none', quiet = .true.
{"patterns = 'drag'":>256}
/
&nam_stochy  sppt = 0.5, sppt_tau = 21600  /
&ampt_field name = 'drag', length_scale = 30e3, vertical_scale = 0,
  stddev = 0.123 /
"""


@pytest.fixture(scope="module")
def fortran(host, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fortran")
    return run_host(2, [host("settings_text.f90")], folder, settings=NAMELIST)


@pytest.fixture(scope="module")
def c(host, tmp_path_factory):
    command = [host("settings_text.c"), SETTINGS]
    return run_host(2, command, tmp_path_factory.mktemp("c"), settings="&ampt seed = 7 /")


@needs_fortran
@pytest.mark.parametrize("kind", ["grid", "columns"])
@pytest.mark.parametrize("form", ["lines", "string"])
def test_a_domain_and_its_nest_have_the_bits_of_the_file(fortran, kind, form):
    expected = fortran[f"{kind} from file"]
    assert len(set(" ".join(expected).split())) > 64
    assert fortran[f"{kind} from {form}"] == expected


@pytest.mark.parametrize("case", ["same", "empty elsewhere", "other elsewhere", "path elsewhere"])
def test_the_text_of_the_first_rank_counts(c, case):
    assert c[case] == [expected_bits()] * 2


@pytest.mark.parametrize(
    ("language", "mistake", "start"),
    [
        ("c", "both", "rank 1: settings_path and settings_text are both given"),
        ("c", "null", "rank 1: settings_path is a null pointer, and so is settings_text"),
        ("c", "blank", "rank 0: settings_path and settings_text are both absent or blank"),
        ("c", "text as path", "rank 0: settings_path holds a namelist"),
        ("c", "misspelt", "rank 0: settings_text: line 3: &ampt: there is no setting 'feilds'"),
        *(
            pytest.param("fortran", *case, marks=needs_fortran)
            for case in [
                ("both", "rank 0: settings_path and settings_text are both given"),
                ("neither", "rank 0: settings_path and settings_text are both absent"),
                ("restart", "rank 0: cannot use the restart file absent.nc"),
                ("unit", "rank 0: settings_text: line 10: &ampt_field 'drag': time_scale"),
            ]
        ),
    ],
)
def test_a_mistake_gives_all_ranks_the_same_error(request, language, mistake, start):
    first, second = request.getfixturevalue(language)[mistake]
    assert first == second
    assert first.startswith(f"ampt_init: {start}")
