"""Fixtures for tests/ and mpi_tests/."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parent.parent / "shared"


def _folder_or_skip(name):
    folder = SHARED / name
    if not folder.is_dir():
        pytest.skip(f"the reference files in {folder} are not on this machine")
    return folder


@pytest.fixture(scope="session")
def shared_data():
    """The folder of reference data that is too large to keep in the project."""
    return _folder_or_skip("data")
