"""Every ordinary way to write and save a settings file reads like the clean one."""

import codecs
import shutil
from pathlib import Path

import pytest

from ampt._settings import Config
from support.processes import run

NAMELISTS = Path(__file__).parent / "namelists"
CLEAN = (NAMELISTS / "clean.nml").read_text()
EXPECTED = Config(
    fields=("t", "u", "v", "qv"),
    seed=7,
    pattern_interval=900,
    saturation_limiter=True,
    overrides={"qv": {"kappa": 0.4, "length_scale": 30e3}},
)
FIELDS = "fields = 't', 'u', 'v', 'qv'"


def read_bytes(folder, data):
    (folder / "INPUT_AMPT").write_bytes(data)
    return Config.read(folder / "INPUT_AMPT")


@pytest.mark.parametrize(
    "path", [NAMELISTS / "clean.nml", *sorted(NAMELISTS.glob("same-*.nml"))], ids=lambda p: p.stem
)
def test_sample_files(path):
    assert Config.read(path) == EXPECTED


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "utf-32-be"),
        (b"", "cp1251"),
        (b"", "koi8-r"),
        (b"", "shift_jis"),
    ],
)
def test_encodings_and_line_ends(tmp_path, mark, encoding, line_end):
    text = CLEAN.replace("seed = 7", "seed = 7  ! возмущения").replace("\n", line_end)
    assert read_bytes(tmp_path, mark + text.encode(encoding)) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_text_pasted_from_a_word_processor(tmp_path, encoding):
    text = CLEAN.replace("'t', 'u'", "‘t’, “u”").replace(" = ", "\xa0=\xa0")
    text = text.replace("seed", "! and so on… kappa = 1\nseed")
    assert read_bytes(tmp_path, text.encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("clean", "other"),
    [
        (FIELDS, "fields='t' 'u' 'v' 'qv',"),
        (FIELDS, "fields =\n 't',  ! it's = first / &end\n 'u'\n , 'v', 'qv'"),
        (FIELDS, "fields(4)='qv' fields(:3) = 't','u','v'"),
        (FIELDS, "fields( 1 : 3 : 2 ) = 't','v', fields(2:4:2) = 'u','qv'"),
        (FIELDS, "fields(1) = 't','u', fields(3:) = 'v','qv'"),
        (FIELDS, "fields = 't',,'v','qv',,, fields(2) = 'u'"),
        (FIELDS, "fields = 2*,'v','qv', fields(1:2) = 1*'t', 1*'u'"),
        (FIELDS, "fields = ' t', 'u ', '', 'v', 'qv   \n     ', 3*''"),
        ("seed = 7", "Seed\t=\t7,"),
        ("seed = 7", "seed\n=\n7"),
        ("seed = 7", "seed = 7, seed = 7"),
        ("seed = 7", "seed = 7 # as in a shell"),
        ("seed = 7", "seed = 7, scheme = 'AMPT    ', scaling_path = '   ', quiet = F"),
        (".true.", "true"),
        (".true.", ".T."),
        ("900.0", "9e2"),
        ("900.0", "+0.9D+03"),
        ("900.0", "0.9+003"),
        ("900.0", "1*900."),
        ("30000.0\n/", "30000.0/"),
        ("30000.0\n/\n", "30000.0 / end of the humidity"),
        ("30000.0\n/\n", "30000.0\n/\n\x1a"),
        ("30000.0\n/\n", "30000.0\n/\n\0\0\0"),
        ("30000.0\n/\n", "30000.0\n$\n"),
        ("/\n&ampt_field", "/ &ampt_field"),
        ("&ampt_field", "\f\n\ufeff\t& ampt_field"),
        ("  name = 'qv'\n  kappa = 0.4", "  kappa = 0.4, name = 'qv'"),
    ],
)
def test_spellings(clean, other):
    assert clean in CLEAN
    assert Config.parse(CLEAN.replace(clean, other)) == EXPECTED


@pytest.mark.parametrize(
    "foreign",
    [
        "&runctl title = 'see &ampt seed = 1 /', seed = 3 /",
        "&runctl title = 'a/ &ampt_field x', path = /data/run,\n seed = 3\n/",
        "&runctl title = it's unbalanced\n/",
        "&runctl a%b(1,2)%c = (1.0, 2.0), 3*, z'ff' ; \n&end",
        "&runctl never_closed = 1,",
        "&runctl unset = '\0\0\0' /",
        "&nam_sppt stddev = 0,5 /",
        "dx = 2.2 km, 'winter' runs",
        "R&D's run: the &ampt group follows",
        "! &ampt seed = 1 /",
        "!&ampt_field\n  name = 'u'\n  kappa = 2\n/",
        "&xampt_field\n  name = 'u'\n  kappa = 2\n/",
    ],
)
def test_the_hosts_text_is_skipped_whatever_it_holds(tmp_path, foreign):
    text = CLEAN.replace("&ampt_field", f"{foreign}\n&ampt_field")
    assert read_bytes(tmp_path, f"{foreign}\n{text}{foreign}".encode()) == EXPECTED


def test_a_path_keeps_its_case_and_characters():
    config = Config.parse("&ampt scaling_path = '/Data/it''s!#&, ü=/S.nc  ' /")
    assert config.scaling_path == "/Data/it's!#&, ü=/S.nc"


WRITER = """
program writer
  character(len=200) :: fields(9) = '', name = 'qv'
  integer(8) :: seed = 7
  real(8) :: pattern_interval = 900, kappa = 0.4d0
  real :: length_scale = 30e3
  logical :: saturation_limiter = .true.
  namelist /ampt/ fields, seed, pattern_interval, saturation_limiter
  namelist /ampt_field/ name, kappa, length_scale
  fields(1:4) = ['t ', 'u ', 'v ', 'qv']
  write (*, nml=ampt)
  write (*, nml=ampt_field)
end program
"""


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_what_a_fortran_program_writes(tmp_path):
    (tmp_path / "writer.f90").write_text(WRITER)
    run(["gfortran", "writer.f90", "-o", "writer"], cwd=tmp_path)
    assert Config.parse(run([tmp_path / "writer"]).stdout) == EXPECTED
