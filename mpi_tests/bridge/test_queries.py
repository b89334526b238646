"""libampt answers ampt_due and ampt_needs as Python does."""

import numpy as np

import ampt
from bridge.compiling import needs_fortran
from support.mpi import mpirun

SETTINGS = """&ampt fields = 'u', 'v', begin_time = 250, quiet = T /
&ampt_field name = 'u', scaling_interval = 700 /"""


@needs_fortran
def test_fortran_gets_the_answers_of_python_on_every_rank(host, tmp_path):
    (tmp_path / "INPUT_AMPT").write_text(SETTINGS)
    mpirun(2, [host("queries.f90", flags=("-ffpe-trap=invalid,zero,overflow",))], cwd=tmp_path)

    grid, expected = ampt.Grid(8, 6, 2e4, 2e4, [10, 500]), []
    fields = {name: np.full((8, 6, 2), 1e-3) for name in ("u", "v", "u_tend", "v_tend")}
    with ampt.Perturber(ampt.Config.parse(SETTINGS), grid, member=1, start_date="2014020100") as p:
        for time in 100.0 * np.r_[:10, :40]:
            needs = [p.needs(time, name) for name in ("u", "U_Tend", "v_tend", "u_t", "v_", "")]
            expected.append("".join("FT"[answer] for answer in [p.due(time)] * 2 + needs))
            p.step(time, 100, **fields)
    assert {"FFFFFFFF", "FFTFFFFF", "TTTTFFFF", "TTTFFFFF", "TTTTTFFF"} <= set(expected)
    for rank in range(2):
        assert (tmp_path / f"answers.{rank}").read_text().split() == expected
