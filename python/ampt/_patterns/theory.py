"""Closed forms of the process (d/dt + a)³ ξ = white noise, written as a chain y₀, y₁, y₂."""

from math import comb, factorial

import numpy as np
from numpy.typing import ArrayLike

from ampt._base import Doubles

STATIONARY_COVARIANCE = np.array(
    [[comb(m + n, m) / 2 ** (m + n) for n in (2, 1, 0)] for m in (2, 1, 0)]
)
MIDPOINTS = (np.arange(256) + 0.5) / 256


def half_correlation_distance(three_dimensional: bool) -> float:
    """c = L/λ = μT, which puts the correlation of 0.5 at one scale."""
    return 1.257151 if three_dimensional else 1.678347


def uniform_half_correlation_distance(three_dimensional: bool) -> float:
    """The same for a pattern without x and y: ξ(z, t) has x² K₂(x) / 2, and ξ(t) is one mode."""
    return 2.026995 if three_dimensional else 2.330256


def correlation(
    r: ArrayLike, three_dimensional: bool, shortest_wave: float = 0.0, *, horizontal: bool = True
) -> Doubles:
    """c r K₁(c r) for ξ(x, y, z, t), and (1 + c r) exp(−c r) for ξ(x, y, t); r is in scales.

    Without the horizontal waves below `shortest_wave` scales, it is that of a plane, and differs
    between the horizontal on one hand, and height and time on the other.
    """
    if shortest_wave:
        return _cut_correlation(
            np.abs(np.asarray(r, np.float64)), three_dimensional, shortest_wave, horizontal
        )
    x = half_correlation_distance(three_dimensional) * np.abs(np.asarray(r, dtype=np.float64))
    if not three_dimensional:
        return np.asarray((1 + x) * np.exp(-x))
    return _matern(x, 1)


def _cut_correlation(
    r: Doubles, three_dimensional: bool, shortest_wave: float, horizontal: bool
) -> Doubles:
    c = half_correlation_distance(three_dimensional)
    k, variance = _horizontal_spectrum(shortest_wave, three_dimensional)
    if horizontal:
        return correlation_of_rings(c * r, k, variance)
    x = c * r[:, None] * np.sqrt(1 + k * k)
    known = np.linspace(0, 4, 200) ** 2
    each = np.interp(x, known, _matern(known, 2)) if three_dimensional else mode_correlation(x)
    return np.asarray((variance * each).sum(axis=1))


def correlation_of_rings(r: Doubles, k: Doubles, variance: Doubles) -> Doubles:
    """Σ variance · J₀(k r), where J₀(k r) is the mean of cos(k r cos θ) over the directions θ."""
    along_x = k[:, None] * np.cos(MIDPOINTS * np.pi / 2)
    bins = np.rint(along_x / k[0]).astype(int).ravel()
    by_kx = np.bincount(bins, variance.repeat(len(MIDPOINTS))) / len(MIDPOINTS)
    return np.asarray((by_kx * np.cos(r[:, None] * k[0] * np.arange(len(by_kx)))).sum(axis=1))


def typical_wavenumber(shortest_wave: float, three_dimensional: bool) -> float:
    """The root mean square of the horizontal ones, in radians per scale."""
    k, variance = _horizontal_spectrum(shortest_wave, three_dimensional)
    return half_correlation_distance(three_dimensional) * float((variance * k * k).sum() ** 0.5)


def _horizontal_spectrum(shortest_wave: float, three_dimensional: bool) -> tuple[Doubles, Doubles]:
    """Rings of equal width: their λk, and their shares of the variance."""
    k = MIDPOINTS * 2 * np.pi / (shortest_wave * half_correlation_distance(three_dimensional))
    squared = 1 + k * k
    variance = k / (squared * squared * (1 if three_dimensional else np.sqrt(squared)))
    return k, variance / variance.sum()


def _matern(x: Doubles, order: int) -> Doubles:
    """x K₁(x) or x² K₂(x) / 2, which are ∫ uⁿ exp(−u − x²/4u) d ln u for the order n.

    In ln u the trapezoidal rule converges at once.
    """
    step = 0.125
    u = np.exp(np.arange(-30, 6, step))
    return np.asarray(step * (u**order * np.exp(-u - x[..., None] ** 2 / (4 * u))).sum(axis=-1))


def mode_correlation(s: Doubles) -> Doubles:
    """Of y₀ with itself, an interval Δ later; s = aΔ."""
    return np.exp(-s) * (1 + s + s**2 / 3)


def transition(s: Doubles) -> list[Doubles]:
    """The first row of exp(−s) [[1, s, s²/2], [0, 1, s], [0, 0, 1]]."""
    decay = np.exp(-s)
    return [decay, decay * s, decay * s**2 / 2]


def noise_factor(s: Doubles) -> list[Doubles]:
    """l₀₀, l₁₀, l₁₁, l₂₀, l₂₁, l₂₂: the Cholesky factor of the noise that an interval adds.

    Its covariance is Pᵢⱼ P(5 − i − j, 2s), which unlike P − ΦPΦᵀ does not cancel for small s.
    """
    gamma = _lower_gamma_ratios(2 * s)

    def covariance(i: int, j: int) -> Doubles:
        return np.asarray(STATIONARY_COVARIANCE[i, j] * gamma[5 - i - j])

    l00 = np.sqrt(covariance(0, 0))
    l10, l20 = covariance(1, 0) / l00, covariance(2, 0) / l00
    l11 = np.sqrt(covariance(1, 1) - l10**2)
    l21 = (covariance(2, 1) - l20 * l10) / l11
    return [l00, l10, l11, l20, l21, np.sqrt(covariance(2, 2) - l20**2 - l21**2)]


def _lower_gamma_ratios(x: Doubles) -> dict[int, Doubles]:
    """The regularised lower incomplete gamma function P(n, x), for n from 1 to 5."""
    terms = [np.exp(-x)]
    for k in range(1, 6):
        terms.append(terms[-1] * x / k)
    small = np.minimum(x, 1)
    series = np.zeros_like(x)
    for k in range(20, 4, -1):
        series = series * small + factorial(5) / factorial(k)
    ratios = {5: np.where(x < 1, terms[5] * series, 1 - sum(terms[:5]))}
    for n in range(4, 0, -1):
        ratios[n] = ratios[n + 1] + terms[n]
    return ratios
