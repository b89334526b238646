"""The mean error from the files to the host."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ampt
from support import calibrating, meshes
from support.calibrating import HEIGHTS

SETTINGS = "&ampt fields = 't', mean_error_share = 0.25, quiet = .true. /"
OPTIONS = "--errors", "errors.nc", "--variable", "t", "--mean-error"
WORLDS = {
    "plane": lambda: calibrating.plane(24, 20),
    "globe": lambda: calibrating.globe(np.arange(-180, 180, 15.0), np.arange(82.5, -90, -15)),
    "cells": lambda: calibrating.cells(meshes.patch(24, 20, 10e3)),
}


def steady(config):
    return replace(config, overrides={"t": config.overrides["t"] | {"floor": 0}})


@pytest.mark.parametrize("kind", WORLDS)
def test_the_host_gets_its_share_of_the_mean_of_the_known_errors(calibrate, kind, monkeypatch):
    world = WORLDS[kind]()
    errors = np.random.default_rng(0).normal(0.5, 1, (4, 5, len(world.area)))
    errors[1, :, :30] = errors[:, 2, 7] = np.nan
    errors[2] = 0  # a cycle without an analysis
    replace(world, heights=HEIGHTS[::-1]).save("errors.nc", t=errors[:, ::-1])
    found = calibrate(SETTINGS, *OPTIONS)
    monkeypatch.chdir("out")
    added = world.added(steady(found), {"t": np.zeros_like(errors[:1])})["t"][0]
    mean = np.ma.masked_invalid(errors[[0, 1, 3]]).mean(axis=0).filled(0)
    assert added == pytest.approx(0.25 * mean, abs=1e-6)


def test_it_is_refused_on_another_grid_and_outlives_a_calibration_that_fails(calibrate):
    world = WORLDS["plane"]()
    world.save("errors.nc", t=np.random.default_rng(0).normal(size=(2, 5, 480)))
    found = calibrate(SETTINGS, *OPTIONS)
    with pytest.raises(ampt.AmptError, match="mean error"):
        ampt.Perturber(
            found, ampt.Grid(24, 20, 9e3, 9e3, HEIGHTS), member=1, start_date="2014020100"
        )
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    world.save("errors.nc", t=np.zeros((2, 5, 480)))
    assert not calibrate(SETTINGS, *OPTIONS)
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
