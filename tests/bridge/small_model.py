"""The twin of mpi_tests/bridge/hosts/small_model.h, and the reader of its reports."""

import functools
from collections import defaultdict

import numpy as np

import ampt
from support.mpi import mpirun

SETTINGS = "&ampt fields = 't', 'u', quiet = .true. /\n"


@functools.cache
def expected_bits(member=1):
    """What `report_bits` says after four steps."""
    i, j, k = np.indices((16, 12, 3))
    t, t_tend = 280.0 - k, (i + j - k) * 2.0**-17
    u_tend = ((1 + i) * np.where(k == 2, 2.0**-145, 2.0**-12)).astype(np.float32)
    u = np.zeros_like(u_tend)
    grid = ampt.Grid(nx=16, ny=12, dx=10e3, dy=10e3, levels=[10, 800, 3000])
    config = ampt.Config.parse(SETTINGS)
    with ampt.Perturber(config, grid, member=member, start_date="2014020100") as pert:
        for number in range(4):
            pert.step(600.0 * number, 600.0, t=t, t_tend=t_tend, u=u, u_tend=u_tend)
    assert 0 < abs(u[:, :, 2]).max() < np.finfo(np.float32).tiny
    return str((int(t.view(np.uint64).sum()) + int(u.view(np.uint32).sum())) % 2**64)


def run_host(ranks, command, folder, *, settings=SETTINGS, **options):
    """Return each label's reports, in order of rank and then of time, and the output."""
    (folder / "INPUT_AMPT").write_text(settings)
    result = mpirun(ranks, command, cwd=folder, **options)
    findings = defaultdict(list, output=result.stdout + result.stderr)
    for path in sorted(folder.glob("findings.*")):
        for line in path.read_text().splitlines():
            label, _, text = line.partition(": ")
            findings[label].append(text)
    return dict(findings)
