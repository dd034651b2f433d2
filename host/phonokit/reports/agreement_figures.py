"""Methods beside their reference: Bland-Altman plots, the spread of errors, each subject, and each recording."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from phonokit.analysis.figure import BLUE, GREEN, ORANGE, RED, time_unit
from phonokit.studies.evaluation import Evaluation, Scored
from phonokit.studies.scores import agreement
from phonokit.text import printable
from phonokit_reference.filters import Floats

MOST_SUBJECTS = 60
_COLOURS = (BLUE, ORANGE, GREEN, RED, "#e69f00", "#56b4e9")
_TITLES = {"windows": "10 s windows", "intervals": "beat to beat"}
_ERROR_RANGE_BPM = 20


def _colours(evaluation: Evaluation) -> dict[str, str]:
    return {method: _COLOURS[at % len(_COLOURS)] for at, method in enumerate(evaluation.overall)}


def _answered(evaluation: Evaluation, method: str, kind: str) -> Floats:
    rows = np.concatenate([getattr(one.pairs, kind) for one in evaluation._scored if one.score.method == method])
    return np.asarray(rows[np.isfinite(rows[:, 2])])


def bland_altman(evaluation: Evaluation) -> Figure:
    figure = Figure((12, 3.2 * len(evaluation.overall)), layout="constrained")
    axes = figure.subplots(len(evaluation.overall), 2, squeeze=False)
    for row, (method, colour) in zip(axes, _colours(evaluation).items(), strict=True):
        for axis, (kind, title) in zip(row, _TITLES.items(), strict=True):
            rows = _answered(evaluation, method, kind)
            axis.set_visible(kind == "windows" or len(rows) > 0)
            found, size = agreement(rows), 6 if len(rows) < 2000 else 2
            axis.plot(rows[:, 1:].mean(axis=1), rows[:, 2] - rows[:, 1], ".", ms=size, alpha=0.4, color=colour)
            for value, style in ((found.mde_bpm, "-"), (found.lower_bpm, "--"), (found.upper_bpm, "--")):
                if value is not None:
                    axis.axhline(value, color="#39424e", lw=0.8, ls=style)
            if found.lower_bpm is not None:
                title += f": bias {found.mde_bpm:+.2f}, limits {found.lower_bpm:+.1f} to {found.upper_bpm:+.1f}"
            axis.set(xlabel="Mean of both, bpm", ylabel="Method less reference, bpm")
            axis.set_title(f"{method}, {title}{'' if len(rows) else ': none'}", fontsize=11)
    return figure


def error_distribution(evaluation: Evaluation) -> Figure:
    figure = Figure((12, 3.4), layout="constrained")
    histogram, cumulative = figure.subplots(1, 2)
    edges = np.arange(-_ERROR_RANGE_BPM - 0.5, _ERROR_RANGE_BPM + 1)
    for method, colour in _colours(evaluation).items():
        rows, windows = _answered(evaluation, method, "windows"), max(1, evaluation.overall[method].windows)
        errors = rows[:, 2] - rows[:, 1]
        counts, _ = np.histogram(np.clip(errors, -_ERROR_RANGE_BPM, _ERROR_RANGE_BPM), edges)
        histogram.stairs(100 * counts / windows, edges, color=colour, lw=1.5)
        limits = np.linspace(0, _ERROR_RANGE_BPM, 201)
        shares = np.searchsorted(np.sort(np.abs(errors)), limits, "right") / windows
        cumulative.plot(limits, 100 * shares, color=colour, label=method)
    histogram.set(xlabel="Error, bpm; the outer bars hold all beyond", ylabel="Windows, %")
    cumulative.set(xlabel="Absolute error, bpm", ylabel="Windows within it, %", ylim=(0, 101))
    cumulative.legend(loc="lower right")
    return figure


def subjects(evaluation: Evaluation) -> Figure:
    """Each subject's errors. If there are many, it shows those on whom the first method did worst."""
    scores = {(score.name, score.method): score for score in evaluation.scores if score.scope == "subject"}
    names = list(dict.fromkeys(name for name, _ in scores))
    if len(names) > MOST_SUBJECTS:
        names = list(dict.fromkeys(key[0] for key in sorted(scores, key=lambda key: scores[key].within or 0)))
    names, colours = names[:MOST_SUBJECTS], _colours(evaluation)
    figure, width = Figure((12, 5.5), layout="constrained"), 0.8 / len(colours)
    errors, within = figure.subplots(2, 1, sharex=True)
    for at, (method, colour) in enumerate(colours.items()):
        own = [scores.get((name, method)) for name in names]
        places = np.arange(len(names)) + (at + 0.5) * width - 0.4
        mae_bpm = np.array([one and one.average.mae_bpm for one in own], float)
        errors.bar(places, mae_bpm, width, color=colour, label=method)
        within.bar(places, 100 * np.array([one and one.within for one in own], float), width, color=colour)
    errors.set(ylabel="MAE, bpm")
    errors.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False)
    within.set(ylabel="Within 10% or 5 bpm, %", ylim=(0, 100), xlim=(-0.6, max(len(names), 6) - 0.4))
    labels = [printable(name)[:20] for name in names]
    within.set_xticks(range(len(names)), labels, rotation=90 if len("".join(labels)) > 80 else 0, parse_math=False)
    return figure


def over_time(evaluation: Evaluation, recording: Sequence[Scored]) -> Figure:
    figure, (unit_s, label) = Figure((12, 2.6), layout="constrained"), time_unit(recording[0].analysis.duration_s)
    axis, rows = figure.subplots(), recording[0].pairs.windows
    holes = np.flatnonzero(np.diff(rows[:, 0]) > 6) + 1
    axis.plot(*np.insert(rows[:, :2] / (unit_s, 1), holes, np.nan, axis=0).T, color="#aab2bf", lw=4, label="reference")
    for one in recording:
        colour, size = _colours(evaluation)[one.score.method], 6 if unit_s == 1 else 1
        result = one.analysis
        axis.plot(result.time_s / unit_s, result.bpm, ".-", label=result.method, color=colour, lw=1, ms=size)
    axis.set(xlabel=label, ylabel="bpm", xlim=(0, max(1, recording[0].analysis.duration_s) / unit_s))
    axis.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=7, frameon=False)
    return figure
