"""One recording: its rate and gaps, its spectrogram, some heartbeats, and its variability."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from phonokit.analysis.overview import EXCERPT_S, HIGHEST_HZ, Overview, overview_of
from phonokit.analysis.results import Findings, rhythm_of

BLUE, ORANGE, GREEN, GREY, RED = "#0072b2", "#d55e00", "#009e73", "#c9ced6", "#cc79a7"
_RANGE_DB = 60
_RMSSD_INTERVALS = 60


def time_unit(duration_s: float) -> tuple[float, str]:
    return (3600, "Time, h") if duration_s > 7200 else (60, "Time, min") if duration_s > 300 else (1, "Time, s")


def draw(figure: Figure, result: Findings, sound: ArrayLike | None = None) -> Figure:
    overview, varies = overview_of(result, sound), result.summary.sdnn_ms is not None
    rows = ["rrr", "sss", "www"] if overview else ["rrr"]  # Rate, spectrogram and waveform.
    if varies:
        rows.append("vvp")  # Variability, and the Poincaré plot.
    figure.set_size_inches(12, 2.4 * len(rows) + 0.4)
    figure.set_layout_engine("constrained")
    axes = figure.subplot_mosaic([list(row) for row in rows])
    _rate(axes["r"], result)
    if overview:
        _spectrogram(axes["s"], result, overview)
        _waveform(axes["w"], result, overview)
    if varies:
        _variability(axes["v"], axes["p"], result)
    for axis in axes.values():
        axis.spines[["top", "right"]].set_visible(False)
    return figure


def _title(axis: Axes, text: str) -> None:
    axis.set_title(text, loc="left", fontweight="bold", fontsize=11)
    if axis.get_legend_handles_labels()[0]:
        axis.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, frameon=False, fontsize=9)


def _rate(axis: Axes, result: Findings) -> None:
    (unit_s, label), rhythm = time_unit(result.duration_s), rhythm_of(result)
    if len(result.intervals_ms):
        size, alpha = (4, 0.7) if unit_s == 1 else (1, 0.3)
        times, bpm = rhythm.times_s / unit_s, 60 / rhythm.intervals_s
        axis.plot(times, bpm, ".", label="each beat", ms=size, alpha=alpha, color="#7a8699")
    axis.plot(result.time_s / unit_s, result.bpm, ".-", color=BLUE, lw=1, ms=6 if unit_s == 1 else 1, label="window")
    edges_s = np.concatenate([[0], (result.time_s[1:] + result.time_s[:-1]) / 2, [result.duration_s]])
    silent = np.flatnonzero(np.diff(np.isnan(result.bpm), prepend=False, append=False)).reshape(-1, 2)
    lost_s = np.reshape([(gap.start_s, gap.end_s) for gap in result.gaps], (-1, 2))
    for spans_s, colour, name in ((edges_s[silent], GREY, "no reading"), (lost_s, RED, "samples missing")):
        if len(spans_s):
            bars = [(start / unit_s, (end - start) / unit_s) for start, end in spans_s]
            axis.broken_barh(bars, (0, 1), transform=axis.get_xaxis_transform(), color=colour, lw=0.4, label=name)
    known, beats = result.bpm[np.isfinite(result.bpm)], 60_000 / result.intervals_ms
    shown = np.concatenate([known - 12, known + 12, 0.95 * beats, 1.05 * beats])
    limits = (shown.min(), shown.max()) if len(shown) else (40, 120)
    axis.set(xlim=(0, max(result.duration_s, 1) / unit_s), ylim=limits, xlabel=label, ylabel="bpm")
    _title(axis, "Heart rate")


def _spectrogram(axis: Axes, result: Findings, overview: Overview) -> None:
    (unit_s, label), decibels = time_unit(result.duration_s), 10 * np.log10(overview.power + 1e-3)
    top, extent = np.percentile(decibels, 99.9), (0, result.duration_s / unit_s, 0, HIGHEST_HZ)
    axis.imshow(decibels, "magma", origin="lower", aspect="auto", extent=extent, vmin=top - _RANGE_DB, vmax=top)
    axis.set(xlabel=label, ylabel="Hz")
    _title(axis, f"Spectrogram, over {_RANGE_DB} dB")


def _waveform(axis: Axes, result: Findings, overview: Overview) -> None:
    sound = overview.excerpt - np.median(overview.excerpt)
    time_s = overview.start_s + np.arange(len(sound)) / overview.rate_hz
    axis.plot(time_s, sound / max(np.abs(sound).max(), 1), color="#39424e", lw=0.6)
    r_peaks_s = np.array(result.ecg.r_peaks_s if result.ecg else ())
    for name, times_s, colour in (("S1", result.s1_s, ORANGE), ("S2", result.s2_s, GREEN), ("R", r_peaks_s, BLUE)):
        if len(inside := times_s[(times_s >= time_s[0]) & (times_s <= time_s[-1])]):
            axis.plot(inside, np.full(len(inside), 1.12), "v", color=colour, label=name)
            axis.vlines(inside, -1, 1.1, color=colour, lw=0.8, alpha=0.4)
    axis.set(xlim=(time_s[0], time_s[0] + EXCERPT_S), ylim=(-1.05, 1.25), xlabel="Time, s", yticks=[])
    axis.ticklabel_format(axis="x", useOffset=False)
    _title(axis, "Waveform")


def _variability(over_time: Axes, poincare: Axes, result: Findings) -> None:
    (unit_s, label), rhythm = time_unit(result.duration_s), rhythm_of(result)
    intervals_ms = 1000 * rhythm.intervals_s
    changes_ms, times = np.diff(intervals_ms), rhythm.times_s / unit_s
    if (known := np.isfinite(changes_ms)).sum() > 4 * _RMSSD_INTERVALS:
        means = np.convolve(changes_ms[known] ** 2, np.ones(_RMSSD_INTERVALS) / _RMSSD_INTERVALS, "valid")
        over_time.plot(times[1:][known][_RMSSD_INTERVALS - 1 :], np.sqrt(means), ".", ms=1, color=BLUE)
        _title(over_time, f"RMSSD of the last {_RMSSD_INTERVALS} intervals")
    else:
        over_time.plot(times, intervals_ms, ".-", lw=0.8, color=BLUE)
        _title(over_time, "Intervals")
    over_time.set(xlim=(0, result.duration_s / unit_s), xlabel=label, ylabel="ms")
    poincare.plot(intervals_ms[:-1], intervals_ms[1:], ".", ms=5 if unit_s == 1 else 1.5, alpha=0.5, color=BLUE)
    poincare.axline((middle := float(np.nanmedian(intervals_ms)), middle), slope=1, color=GREY, lw=0.8)
    poincare.set(xlabel="Interval, ms", ylabel="The next, ms")
    _title(poincare, "Poincaré plot")
