"""The report of a calibration, and its summary for the terminal."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ampt._settings import Config
from ampt._settings.field import SOIL_FIELDS
from ampt._tools.calibrate._correlations import Lags
from ampt._tools.calibrate._doubts import SCALES
from ampt._tools.calibrate._estimate import Estimate, Profile, jackknife
from ampt._tools.calibrate._scales import counted
from ampt._tools.calibrate._times import hours
from ampt._tools.gridded.values import Array
from ampt._tools.printing import print_table
from ampt._tools.report import Report

_AXES = (("space", "km", 1e3), ("height", "km", 1e3), ("time", "h", 3600.0))
_LAGS_BEYOND = 3  # are shown after those that were fitted
_METHOD = (
    "A size is √(π/2) times the mean modulus, by area, which for Gaussian errors is their standard "
    "deviation. The perturbation's is that of its sum over one forecast, computed from the written "
    "settings, before any limit. Correlations are those of the errors divided by their expected "
    "size, with the mean left in. Each ± is one standard error, from leaving out each of up to "
    "six blocks of consecutive samples in turn. It says nothing of other seasons."
)
_NEXT = (
    "Errors of short forecasts also hold those of the analyses. Score an ensemble with these "
    "settings before you rely on them; ampt tune can then scale all amplitudes together."
)


def taper_of(config: Config, profile: Profile) -> Array:
    own, heights = config.field(profile.field.name), profile.field.heights
    tapered = config if own.taper_heights is None and own.name not in SOIL_FIELDS else own
    if not tapered.taper_heights:
        return np.ones(len(heights))
    return np.asarray(np.interp(heights, tapered.taper_heights, tapered.taper_values or ()))


def print_summary(estimates: Sequence[Estimate]) -> None:
    print_table(*_overview(estimates))


def write_report(
    config: Config,
    estimates: Sequence[Estimate],
    doubts: Sequence[str],
    notes: Sequence[str],
    path: Path,
) -> None:
    report, errors = (
        Report("Settings from the model's errors"),
        estimates[0].profiles[0].field.errors,
    )
    count = len(errors.cases)
    report.verdict(
        f"calibrated.nml has the settings that match {count} error{'s' * (count > 1)} of "
        f"{hours(errors.timing.interval)} forecasts."
    )
    for doubt in doubts:
        report.text(doubt, warning=True)
    report.table(*_overview(estimates))
    for estimate in estimates:
        report.section(f"The errors of {estimate.title}")
        _add_sizes(report, config, estimate)
        _add_correlations(report, estimate)
    report.section("Method")
    for line in (_METHOD, _NEXT, *notes):
        report.text(line)
    report.write(path)


def _overview(estimates: Sequence[Estimate]) -> tuple[list[str], list[list[object]]]:
    rows = []
    for estimate in estimates:
        scales = [
            f"{value / size:.4g} {unit}" + (f" ± {100 * error:.0f} %" if error > 0.005 else "")
            for value, error, (_, unit, size) in zip(
                estimate.fit.scales[:3], estimate.scale_errors, _AXES, strict=False
            )
        ]
        window = "level means" if estimate.window == 0 else f"{(estimate.window or 0) / 1e3:g} km"
        for profile in estimate.profiles:
            shares = _tendency_shares(profile)[profile.measured.size > 0]
            rows.append(
                [
                    profile.field.name,
                    len(profile.field.errors.cases),
                    *scales,
                    window if profile.kappa.any() else "none",
                    f"{100 * shares.mean():.0f} %",
                ]
            )
    return ["Field", "Samples", *SCALES, "window", "Follows the tendency"], rows


def _tendency_shares(profile: Profile) -> Array:
    scaled = profile.kappa * profile.measured.mean_scaling
    return np.asarray(scaled / np.maximum(profile.floor + scaled, 1e-300))


def _added(config: Config, estimate: Estimate, profile: Profile) -> tuple[Array, Array]:
    """The size and the root mean square of the perturbation's sum over a forecast."""
    floor, kappa, measured = profile.floor, profile.kappa, profile.measured
    factor = estimate.sampling.interval * estimate.fit.summed.variance**0.5
    factor = factor * taper_of(config, profile)
    mean = floor + kappa * measured.mean_scaling
    variance = kappa**2 * np.maximum(0, measured.rms_scaling**2 - measured.mean_scaling**2)
    return factor * mean, factor * np.sqrt(mean**2 + variance)


def _add_sizes(report: Report, config: Config, estimate: Estimate) -> None:
    interval, profiles = estimate.sampling.interval, estimate.profiles
    caption = f"The size of the errors, and of what the settings add in {hours(interval)}."
    with report.figure(caption, columns=len(profiles), height=3.8) as panels:
        for axes, profile in zip(panels, profiles, strict=True):
            heights, added = profile.field.heights, _added(config, estimate, profile)[0]
            size, error = interval * profile.measured.size, interval * profile.size_error
            axes.fill_betweenx(heights, size - error, size + error, alpha=0.25, linewidth=0)
            axes.plot(size, heights, linestyle="", **report.style("errors"))
            for name, values in (
                ("perturbation", added),
                ("its floor", added * (1 - _tendency_shares(profile))),
            ):
                axes.plot(values, heights, **_line(report, name))
            in_soil = profile.field.name in SOIL_FIELDS
            axes.set(title=profile.field.name, xlabel="Size", xlim=(0, None))
            axes.set(ylabel="Depth (m)" if in_soil else "Height (m)", yinverted=in_soil)
    header = ["Height (m)", "Errors' size", "±", "Added size", "Errors' rms", "Added rms"]
    header += ["floor", "kappa", "Follows the tendency (%)", "Variance explained (%)"]
    for profile in profiles:
        measured, (size, rms) = profile.measured, _added(config, estimate, profile)
        columns = [profile.field.heights, interval * measured.size, interval * profile.size_error]
        columns += [size, interval * measured.rms, rms, profile.floor, profile.kappa]
        columns += [
            np.rint(100 * x).astype(int) for x in (_tendency_shares(profile), measured.explained)
        ]
        report.table(
            header,
            list(zip(*columns, strict=True)),
            f"'{profile.field.name}' by level. The last two columns are the share of the size that "
            "is κ𝒫, and the share of the variance of the errors' modulus that 𝒫 explains.",
        )


def _add_correlations(report: Report, estimate: Estimate) -> None:
    rows: list[list[object]] = []
    caption = "Correlations of the errors, and of the perturbation's sum over one forecast."
    with report.figure(caption, columns=3, height=2.8) as panels:
        for axis, (axes, whole) in enumerate(zip(panels, estimate.found, strict=True)):
            name, unit, size = _AXES[axis]
            axes.set(xlabel=f"Distance in {name} ({unit})", ylabel="Correlation" * (axis == 0))
            if not len(whole.distances):
                continue
            fitted = len(counted(whole).distances)
            lags = whole.only(slice(fitted + _LAGS_BEYOND))
            distances, found = lags.distances.mean(axis=1) / size, lags.correlation()
            error, pattern = _errors_of(lags), estimate.fit.along(axis, lags)
            style = report.style("errors")
            axes.vlines(distances, found - error, found + error, color=style["color"])
            axes.plot(distances, found, linestyle="", **style)
            axes.plot([0, *distances], [1, *pattern], **_line(report, "perturbation"))
            rows += [
                [name, f"{distance:.4g} {unit}", *values, "yes" if lag < fitted else "no"]
                for lag, (distance, *values) in enumerate(
                    zip(distances, found, error, pattern, strict=True)
                )
            ]
    scales, left = estimate.fit.scales, estimate.fit.summed.variance**0.5
    cut = scales.shortest_wavelength
    report.table(
        ("In", "Distance", "Errors", "±", "Perturbation", "Fitted"),
        rows,
        f"The pattern moves every {scales.interval:g} s"
        + (f", and has no waves under {cut / 1e3:g} km" if cut else "")
        + f". The sum over a forecast leaves {left:.2f} of its amplitude, which the settings "
        "make up for.",
    )


def _line(report: Report, name: str) -> dict[str, Any]:
    return report.style(name) | {"marker": ""}


def _errors_of(lags: Lags) -> Array:
    return jackknife(np.array([lags.correlation(block) for block in range(len(lags.sums))]))
