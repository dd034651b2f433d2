import numpy as np
import pytest

from phonokit.analysis.interpretation import interpret
from phonokit_core.events import GOOD, NO_HEART, Beat, Rate


def rate(start_s, answered=True):
    return Rate(
        1000 * start_s, 1000 * start_s + 10_000, 6000 if answered else None, 90, GOOD if answered else NO_HEART, ()
    )


def beats(intervals, weak=(), unlinked=()):
    times = np.cumsum(intervals).tolist()
    return [
        Beat(time, None, None if not index or index in unlinked else interval, 10 if index in weak else 90)
        for index, (time, interval) in enumerate(zip(times, intervals, strict=True))
    ]


def test_the_summary_follows_the_definitions():
    intervals = [800, 830, 790, 810, 850]
    _, found, summary, _ = interpret([*beats([100, *intervals]), rate(0)])
    assert summary.bpm == pytest.approx(60_000 / np.mean(intervals), abs=0.01)
    assert summary.sdnn_ms == pytest.approx(np.std(intervals, ddof=1), abs=0.05)
    assert summary.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(intervals) ** 2)), abs=0.05)
    assert [beat.bpm for beat in found[:2]] == [None, 75]


@pytest.mark.parametrize("fault", [{"weak": [4]}, {"unlinked": [4, 5]}])
def test_variability_uses_only_trusted_consecutive_beats(fault):
    summary = interpret([*beats([100, 600, 610, 600, 300, 1500, 900, 910, 900], **fault), rate(0)])[2]
    assert summary.rmssd_ms == 10
    assert summary.bpm == pytest.approx(60_000 / np.mean([600, 610, 600, 900, 910, 900]), abs=0.01)


def test_too_few_beats_give_no_variability():
    summary = interpret([*beats([100, 1000, 1000]), rate(0)])[2]
    assert (summary.bpm, summary.rmssd_ms, summary.sdnn_ms) == (60, None, None)


def test_beats_that_no_window_vouches_for_are_dropped():
    windows = [rate(start, start in (0, 20)) for start in range(0, 21, 5)]
    found = interpret([*beats([500] + [1000] * 33), *windows])[1]
    assert [beat.s1_s for beat in found] == [*np.arange(0.5, 10), *np.arange(20.5, 34)]
    assert [beat.s1_s for beat in found if beat.interval_ms is None] == [0.5, 20.5]


def test_the_missing_share_counts_windows_without_a_rate_and_dropped_intervals():
    windows = [rate(start, start != 15) for start in range(0, 16, 5)]
    assert interpret([*beats([500] + [1000] * 10, unlinked=[3, 4]), *windows])[3] == pytest.approx(1 - 0.75 * 0.8)
