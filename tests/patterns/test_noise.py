"""The C loop that steps the modes, against a NumPy version."""

import numpy as np
import pytest
from ampt._kernels import lib
from scipy import stats

from ampt._base.c_views import pointer
from ampt._patterns.identity import Identity

STREAM = np.array([0x12345678, 0x9ABCDEF0, 0x0F1E2D3C, 0xFFFFFFFF], np.uint32)


def philox(counter, key):
    a, b, c, d = (np.asarray(word, np.uint64) for word in counter)
    for turn in range(10):
        left, right = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        keys = [
            (int(k) + turn * w) % 2**32 for k, w in zip(key, (0x9E3779B9, 0xBB67AE85), strict=True)
        ]
        a, b, c, d = (
            right >> 32 ^ b ^ keys[0],
            right % 2**32,
            left >> 32 ^ d ^ keys[1],
            left % 2**32,
        )
    return a, b, c, d


def normals(modes, snapshot):
    """[stage, part, mode]"""
    words = philox((modes, snapshot, *STREAM[2:]), STREAM[:2])
    stages = []
    for stage in range(3):
        own, extra = words[stage], words[3] >> 10 * stage
        radius = np.sqrt(-2 * np.log(((own >> 8) + 1) / 2**24)) * np.where(extra & 1, -1, 1)
        angle = ((own % 256 + (extra >> 2) % 256 * 256) - 32767.5) * np.pi / 2**17
        pair = np.array([np.cos(angle), np.sin(angle)])
        stages.append(radius * np.where(extra & 2, pair[::-1], pair))
    return np.array(stages)


def advance(state, table, first_modes, snapshot, span=None):
    first_modes, classes = np.uint32(first_modes), np.zeros(len(state), np.int32)
    spans = np.int32([span or (0, state.shape[-1])])
    lib.advance_modes(
        *[pointer(state, "float")] * 2,
        len(state),
        state.shape[-1],
        3,
        pointer(first_modes, "uint32_t"),
        pointer(classes, "int32_t"),
        pointer(table, "float"),
        pointer(spans, "int32_t"),
        pointer(STREAM, "uint32_t"),
        snapshot,
    )


@pytest.mark.parametrize(
    ("counter", "key", "answer"),
    [  # the known answers that Random123 publishes for Philox4x32-10
        ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_the_numpy_version_is_philox(counter, key, answer):
    assert [int(word) for word in philox(counter, key)] == answer


@pytest.mark.parametrize("count", [1, 7, 90, 128, 300])
def test_the_loop_is_the_numpy_version(count):
    random = np.random.default_rng(count)
    state = random.standard_normal((2, 3, 2, count), np.float32)
    table = random.random((9, count), np.float32)
    first_modes, expected = [5, 2**32 - 1000], []
    decay, first, second, l00, l10, l11, l20, l21, l22 = table.astype(float)
    for (y0, y1, y2), start in zip(state, first_modes, strict=True):
        n0, n1, n2 = normals(start + np.arange(count), 77)
        expected.append(
            [
                decay * y0 + first * y1 + second * y2 + l00 * n0,
                decay * y1 + first * y2 + l10 * n0 + l11 * n1,
                decay * y2 + l20 * n0 + l21 * n1 + l22 * n2,
            ]
        )
    expected, idle = np.array(expected), count // 3
    expected[..., :idle] = state[..., :idle]
    advance(state, table, first_modes, 77, (idle, count))
    np.testing.assert_allclose(state, expected, atol=3e-6)


def test_the_six_numbers_of_a_mode_are_independent_normals():
    count = 400_000
    state, table = np.zeros((1, 3, 2, count), np.float32), np.zeros((9, count), np.float32)
    table[[3, 5, 8]] = 1
    advance(state, table, [0], 0)
    noise = state.reshape(6, count).astype(float)
    limit = 4.5 / np.sqrt(count)
    assert np.abs(np.cov(noise) - np.eye(6)).max() < limit * np.sqrt(2)
    assert np.abs(np.corrcoef(noise**2) - np.eye(6)).max() < limit
    assert stats.kstest(noise.ravel(), "norm").pvalue > 1e-3


def test_streams_are_those_of_every_release():
    stream = Identity(7, 3, "2014-02-01T00:00:00Z").stream("t")
    assert stream.astype("<u4").tobytes().hex() == "e64accc82b448755b2dabc313a2583c3"
