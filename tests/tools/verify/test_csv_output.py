"""The CSV files that the tools write."""

import csv

import numpy as np
import pytest

from ampt._tools.csv_output import write_csv


def read_back(tmp_path, row, **dialect):
    write_csv(tmp_path / "scores.csv", row, [row])
    with (tmp_path / "scores.csv").open(newline="", encoding="utf-8") as stream:
        header, cells = csv.reader(stream, **dialect)
    assert header == cells
    return cells


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-1+1", "@SUM(A1)", " =1+1", "\t=1+1", "\r=1"])
def test_a_name_is_never_a_formula(tmp_path, name):
    (cell,) = read_back(tmp_path, [name])
    assert cell.startswith("'")
    assert cell.replace("'", "") == name


def test_nor_where_semicolons_separate(tmp_path):
    assert read_back(tmp_path, ["a;=1+1"], delimiter=";") == ["a", "'=1+1"]


def test_numbers_and_plain_names_are_unchanged(tmp_path):
    row = [-0.1, np.float64(1 / 3), np.int64(-2), "-6", None, np.nan, 'a-b, "試"']
    assert read_back(tmp_path, row) == ["-0.1", repr(1 / 3), "-2", "-6", "", "", 'a-b, "試"']
