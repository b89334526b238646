"""A file that is no table is refused from its first lines, however long it is."""

import gzip
import json
import tracemalloc

import numpy as np
import pytest

# Joined gzip members unpack to 300 MB or more.
OTHER = {
    "line 1 has over": json.dumps([{"obs": 1.5, "m0": 2.5}] * 10_000).encode(),
    "line 1 has over 130000": gzip.compress(b"[1, 2], " * 2**17) * 300,
    "line 2 has over": gzip.compress(b"obs,m0,score,better,period,candidate,baseline\n")
    + gzip.compress(b"1," * 2**19) * 300,
    "looks like JSON": gzip.compress(b'{"obs": 1.5, "m0": 2.5}\n' * 50_000) * 300,
    "looks like XML or HTML": b"<html>\n<p>Not found</p>\n",
    "binary file": np.random.default_rng(0).bytes(100_000),
    "no header": gzip.compress((b"(" * 100_000 + b"\n") * 10) * 300,
}


@pytest.mark.parametrize("command", ["verify", "significance"])
@pytest.mark.parametrize(("message", "content"), OTHER.items(), ids=OTHER)
def test_refused_in_little_memory(ampt, command, message, content):
    ampt(command, "absent.csv")  # imports
    tracemalloc.start()
    try:
        result = ampt(command, content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.status == 1
    assert message in result.err
    assert len(result.err) < 1000
    assert peak < 20e6
