"""Fixtures for tests/ and mpi_tests/."""

from pathlib import Path

import pytest

pytest.register_assert_rewrite("conformance")

SHARED_DATA = Path(__file__).resolve().parent.parent / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption(
        "--first-cases", action="store_true", help="run only the first case of each test"
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--first-cases"):
        first = {item.nodeid.partition("[")[0]: item for item in reversed(items)}
        items[:] = [item for item in items if first[item.nodeid.partition("[")[0]] is item]


@pytest.fixture(scope="session")
def shared_data():
    """The folder of reference data that the project may not hold."""
    if not SHARED_DATA.is_dir():
        pytest.skip(f"the reference data in {SHARED_DATA} are not on this machine")
    return SHARED_DATA
