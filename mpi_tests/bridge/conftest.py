import functools
from pathlib import Path

import pytest

from bridge.compiling import compile_host, config

HOSTS = Path(__file__).parent / "hosts"


@pytest.fixture(scope="session")
def host(tmp_path_factory):
    """Builds a host from files in hosts/, once for each set of arguments."""

    @functools.cache
    def build(*names, flags=(), libraries=(), link_ampt=True):
        return compile_host(
            tmp_path_factory.mktemp("host"),
            *(HOSTS / name for name in names),
            flags=flags,
            libraries=[*(config("libs") if link_ampt else []), *libraries],
        )

    return build
