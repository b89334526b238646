"""The schemes of other centres, from a Fortran host."""

import numpy as np
import pytest

import ampt
from ampt._tools.ensemble import demo_model

PARAMETERS = ("mixing_length", "surface_exchange", "rain_formation")


def spp(names, settings=""):
    listed = ", ".join(f"'{name}'" for name in names)
    return f"&ampt fields = '', patterns = {listed} /\n&ampt_field name = {listed}, {settings} /\n"


@pytest.mark.parametrize("name", ["SPP", "IFS-SPPT", "WRF-SKEBS"])
def test_the_examples_draw_no_warning_and_keep_their_bits(forecast, name):
    assert not ampt.Config.read(demo_model.paper_settings(name)).warnings()
    whole = forecast(name, hours=2)
    assert 0.01 < np.abs(whole["u"] - forecast(hours=2)["u"]).max() < 5
    first = forecast(name, ranks=2, hours=0.45, restart_out="saved")
    assert forecast(name, hours=2, restart_in=first.folder / "saved").checksum == whole.checksum


def test_a_fortran_host_s_perturbations_are_conserved(forecast):
    settings = """&ampt fields = 't', 'qv', pattern_clock = 'calendar' /
        &ampt_field name = 't', conserve = 'column' / &ampt_field name = 'qv', conserve = 'level' /
        """
    options = {"hours": 0.5, "ampt_output": "t_perturbation,qv_perturbation"}
    run = forecast(settings, ranks=2, **options)
    t, qv = (run[f"{name}_perturbation"][-1].astype(float) for name in ("t", "qv"))
    assert np.all(np.abs(qv.sum(axis=(1, 2))) < 1e-6 * np.abs(qv).sum(axis=(1, 2)))
    # Over the sea all columns have the same masses, so one set of weights balances them all.
    sizes = np.linalg.svd(t[:, run["hsurf"] == 0], compute_uv=False)
    assert sizes[-1] < 1e-3 * sizes[-2]


def test_each_parameter_acts_and_a_factor_of_one_changes_no_bit(forecast):
    control = forecast(hours=3)
    assert forecast(spp(PARAMETERS, "stddev = 0"), hours=3).checksum == control.checksum
    for name, effect in zip(PARAMETERS, ("u", "t_2m", "precipitation"), strict=True):
        member = forecast(spp([name]), hours=3)
        assert 0.005 < np.abs(member[effect] - control[effect]).max() < 5, name


def test_factors_that_are_fetched_only_when_due_are_never_stale(forecast):
    """A restart fetches them anew. It comes after begin_time and a renewal, and before the next."""
    settings = spp(PARAMETERS).replace(
        "fields", "begin_time = 400, pattern_interval = 1200, fields"
    )
    whole = forecast(settings, hours=1)
    first = forecast(settings, hours=0.45, restart_out="saved")
    assert forecast(settings, hours=1, restart_in=first.folder / "saved").checksum == whole.checksum
    assert whole.checksum != forecast(hours=1).checksum
