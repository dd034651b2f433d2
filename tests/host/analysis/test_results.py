import numpy as np
import pytest
from hypothesis import given, strategies as st

from phonokit.analysis.interpretation import interpret
from phonokit_core.events import GOOD, NO_HEART, Beat, Rate


def rate(start_s, answered=True, bpm=75):
    return Rate(
        1000 * start_s, 1000 * start_s + 10_000, 100 * bpm if answered else None, 90, GOOD if answered else NO_HEART, ()
    )


def beats(intervals, weak=(), unlinked=(), errors=None):
    times = np.cumsum(intervals).tolist()
    return [
        Beat(time, None, None if not index or index in unlinked else interval, 10 if index in weak else 90, error)
        for index, (time, interval, error) in enumerate(zip(times, intervals, errors or [1] * len(times), strict=True))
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
    summary = interpret([*beats([100, 1000, 1000]), rate(0, bpm=60)])[2]
    assert (summary.bpm, summary.rmssd_ms, summary.sdnn_ms) == (60, None, None)


def test_beats_that_no_window_vouches_for_are_dropped():
    windows = [rate(start, start in (0, 20)) for start in range(0, 21, 5)]
    found = interpret([*beats([500] + [1000] * 33), *windows])[1]
    assert [beat.s1_s for beat in found] == [*np.arange(0.5, 10), *np.arange(20.5, 34)]
    assert [beat.s1_s for beat in found if beat.interval_ms is None] == [0.5, 20.5]


def test_the_missing_share_counts_windows_without_a_rate_and_dropped_intervals():
    windows = [rate(start, start != 15) for start in range(0, 16, 5)]
    assert interpret([*beats([500] + [1000] * 10, unlinked=[3, 4]), *windows])[3] == pytest.approx(1 - 0.75 * 0.8)


@given(
    st.lists(st.integers(240, 2300), min_size=1, max_size=40), st.lists(st.integers(30, 220), min_size=1, max_size=4)
)
def test_the_summary_never_contradicts_its_windows(intervals, rates):
    windows = [rate(5 * index, bpm=bpm) for index, bpm in enumerate(rates)]
    bpm = interpret([*beats(intervals), *windows])[2].bpm
    assert bpm is None or 0.9 * min(rates) <= bpm <= 1.1 * max(rates)


def test_an_interval_over_a_missed_beat_is_left_out():
    _, found, summary, _ = interpret([*beats([100, *[340, 340, 680] * 7]), rate(0, bpm=176)])
    assert {beat.interval_ms for beat in found} == {340, None}
    assert summary.bpm == pytest.approx(176.5, abs=0.1)


STEADY = [800 + change for change in [0, 6, 10, 6, 0, -6, -10, -6] * 3]


def summary_of(intervals, errors=None):
    return interpret([*beats([100, *intervals], errors=errors), rate(0), rate(5), rate(10)])[2]


def test_variability_is_withheld_where_timing_noise_would_hide_it():
    noisy = summary_of(STEADY, [12] * 25)
    assert (noisy.bpm, noisy.rmssd_ms, noisy.sdnn_ms, noisy.variability_reason) == (75, None, None, "timing noise")
    assert (summary_of(STEADY).rmssd_ms, summary_of(STEADY).variability_reason) == (pytest.approx(5, abs=0.2), None)
    assert summary_of([800 + 30 * (one - 800) for one in STEADY], [12] * 25).rmssd_ms == pytest.approx(152, abs=4)
    assert summary_of(STEADY[:2]).variability_reason == "too few beats"


def test_one_badly_timed_beat_does_not_count():
    moved = [*STEADY[:10], STEADY[10] + 40, STEADY[11] - 40, *STEADY[12:]]
    assert summary_of(moved, [1] * 11 + [45] + [1] * 13).rmssd_ms == pytest.approx(5, abs=0.2)
    assert summary_of(moved).rmssd_ms > 15


def test_variability_is_withheld_if_a_beat_that_was_left_out_moved_by_more_than_its_error():
    moved = [*STEADY[:10], STEADY[10] + 40, STEADY[11] - 40, *STEADY[12:]]
    assert summary_of(moved, [1] * 11 + [12] + [1] * 13).variability_reason == "timing noise"


def test_variability_is_withheld_if_it_rests_on_one_beat_among_badly_timed_ones():
    moved, errors = [*STEADY[:10], STEADY[10] + 40, STEADY[11] - 40, *STEADY[12:]], [1] * 20 + [12] * 5
    assert summary_of(STEADY, errors).rmssd_ms == pytest.approx(5, abs=0.5)
    assert summary_of(moved, errors).variability_reason == "timing noise"


def test_a_large_variability_is_withheld_if_few_beats_show_it():
    intervals = np.rint(800 + 60 * np.sin(np.arange(48))).astype(int).tolist()
    assert summary_of(intervals, [1] * 14 + [30] * 35).variability_reason == "timing noise"
    assert summary_of(intervals, [1] * 40 + [30] * 9).rmssd_ms == pytest.approx(summary_of(intervals).rmssd_ms, abs=2)


def test_a_noisy_stretch_does_not_cost_a_long_recording_its_variability():
    noisy = np.random.default_rng(0).integers(700, 900, 128).tolist()
    summary = summary_of(STEADY * 8 + noisy, [1] * 193 + [25] * 128)
    assert summary.rmssd_ms == pytest.approx(summary_of(STEADY * 8).rmssd_ms, abs=0.2)


def test_premature_beats_count_in_the_plain_figures_and_not_in_the_normal_ones():
    intervals = [*STEADY[:10], 520, 1080, *STEADY[12:]]
    summary = summary_of(intervals, [1] * 11 + [12] + [1] * 13)
    assert summary.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(intervals) ** 2)), abs=0.1)
    assert (summary.premature_beats, summary.irregular_rhythm) == (1, False)
    assert (summary.rmssd_normal_ms, summary.sdnn_normal_ms) == pytest.approx((5, 6.5), abs=0.3)


def test_an_irregular_rhythm_is_marked_and_deep_breathing_is_not():
    assert summary_of(np.random.default_rng(0).integers(550, 1050, 24).tolist()).irregular_rhythm
    breathing = summary_of(np.rint(800 + 90 * np.sin(np.arange(24) * 2 * np.pi / 8)).astype(int).tolist())
    assert (breathing.irregular_rhythm, breathing.premature_beats) == (False, 0)
    assert summary_of(STEADY[:5]).irregular_rhythm is None
