"""The neck paper's rules, each with a case that it alone passes; and its threshold and grouping."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from phonokit_core.papers import cwt
from phonokit_core.papers.cwt.rules import RULES, Classifier, Segment
from phonokit_core.papers.cwt.segments import Segmenter
from phonokit_reference.floating.cwt import Sounds
from phonokit_reference.papers.plans import cwt_plan
from phonokit_reference.papers.settings import CwtSettings

RATE = 220.5
plan_for = cache(cwt_plan)
PLAN = plan_for(CwtSettings(), 2205)
LABELS = {"DK": cwt.DK, "S1": cwt.S1, "S2": cwt.S2}
NAMES = [rule.__name__.replace("_", " ") for rule in RULES]

# The labels so far, the seconds between segments, the labels afterwards, and D1 and D2 then. They start at 0.32, 0.87.
CASES = {
    "scenario 1": ("S1 S2", [0.2, 0.7], "S1 S2 S1", 0.32, 0.873),
    "scenario 2": ("S1", [0.29], "S1 S2", 0.317, 0.87),
    "scenario 3": ("DK S2", [0.32, 0.55], "DK S2 S1", 0.32, 0.87),
    "exception 2": ("S2 DK", [0.2, 0.67], "S2 DK S2", 0.32, 0.87),
    "exception 3": ("S2 DK", [0.2, 1.22], "S2 DK S1", 0.32, 0.87),
    "exception 4": ("S2 DK", [0.2, 0.35], "S2 DK S1", 0.32, 0.87),
    # The last cycle is long and the one before it short: within the margins of the old D2, but not of each other.
    "pattern 1": ("DK DK DK DK", [0.46, 0.24, 0.62, 0.32], "S2 S1 S2 S1 S2", 0.32, 0.87),
    "pattern 2": ("DK DK DK DK", [0.32, 0.55, 0.32, 0.55], "S1 S2 S1 S2 S1", 0.32, 0.87),
    "pattern 3": ("DK DK DK DK", [0.36, 0.24, 0.36, 0.24], "S2 S1 S2 S1 S2", 0.276, 0.6),
    "pattern 4": ("DK DK DK DK", [1.02, 0.28, 1.02, 0.28], "S2 S1 S2 S1 S2", 0.32, 1.3),
    "pattern 5": ("DK DK DK DK", [0.7, 0.7, 0.7, 0.7], "S1 S1 S1 S1 S1", 0.32, 0.7),
}


def prepared(labels, gaps_s, start_s=30):
    """A classifier that holds all but the last segment, and the last one's time."""
    classifier = Classifier(PLAN["rules"])
    times = np.rint(RATE * (start_s + np.cumsum([0, *gaps_s]))).astype(int).tolist()
    for time, label in zip(times, labels.split(), strict=False):
        classifier.segments.append(Segment(time))
        classifier.segments[-1].label = LABELS[label]
    return classifier, times[-1]


def holding(labels, gaps_s, start_s=30):
    classifier, time = prepared(labels, gaps_s, start_s)
    classifier.segments.append(Segment(time))
    return [name for name, rule in zip(NAMES, RULES, strict=True) if rule(classifier)]


def test_every_rule_but_exception_1_has_a_case():
    assert [name for name in NAMES if name not in CASES] == ["exception 1"]


@pytest.mark.parametrize("name", CASES)
def test_each_rule_alone_passes_its_case(name):
    before, gaps_s, after, d1_s, d2_s = CASES[name]
    assert holding(before, gaps_s) == [name]
    classifier, time = prepared(before, gaps_s)
    assert NAMES[classifier.add(time)] == name
    assert [segment.label for segment in classifier.segments] == [LABELS[label] for label in after.split()]
    assert (classifier.d1 / 256 / RATE, classifier.d2 / 256 / RATE) == pytest.approx((d1_s, d2_s), abs=1 / RATE)


@pytest.mark.parametrize("name", CASES)
def test_the_floating_point_rules_agree_on_each_case(name):
    before, gaps_s, after, d1_s, d2_s = CASES[name]
    *times, last = 30 + np.cumsum([0, *gaps_s])
    sounds = Sounds(CwtSettings(), 0.32, 0.87, 0, times, [(label, 0, 0) for label in before.split()])
    assert sounds.add(last) == name
    assert [label for label, *_ in sounds.labels] == after.split()
    assert (sounds.d1, sounds.d2) == pytest.approx((d1_s, d2_s), abs=0.001)


def test_scenario_1_covers_exception_1():
    assert holding("S1 DK", [0.2, 0.67]) == ["scenario 1", "exception 1"]


@pytest.mark.parametrize(("share", "holds"), [(0.84, False), (0.86, True), (1.09, True), (1.11, False)])
def test_the_margins_are_15_percent_early_and_10_late(share, holds):
    assert holding("S1 S2", [0.1, share * 0.87 - 0.1]) == (["scenario 1"] if holds else [])


def test_a_pattern_brings_no_rate_that_the_heart_could_not_have_reached():
    assert holding("DK DK DK DK", [0.4] * 4, start_s=14) == []  # 81 bpm faster, where 17 + 3.77 x 15.6 are allowed.
    assert holding("DK DK DK DK", [0.4] * 4, start_s=17) == ["pattern 5"]
    assert "pattern 5" not in holding("DK DK DK DK", [0.29] * 4, start_s=100)  # 207 bpm
    assert holding("DK S2 DK DK", [0.7] * 4) == []


@settings(max_examples=150)
@given(st.lists(st.integers(50, 230), min_size=2, max_size=4), st.integers(0, 2**32 - 1))
def test_both_versions_label_any_sequence_alike(rhythm, seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(np.resize(rhythm, 40) + rng.integers(-6, 7, 40))[rng.random(40) < 0.9].tolist()
    # Starting values that no whole number of samples meets exactly, and no drift to round differently.
    chosen = CwtSettings(d1_s=70.25 / RATE, d2_s=191.875 / RATE, follow=0)
    fixed, floating = Classifier(plan_for(chosen, 2205)["rules"]), Sounds(chosen, chosen.d1_s, chosen.d2_s)
    assert [[*NAMES, None][fixed.add(time)] for time in times] == [floating.add(time / RATE) for time in times]


def segments(peaks, seconds=12, threshold=1000):
    """Rows of time, peak, rule and threshold, from single samples at the given seconds."""
    segmenter = Segmenter(PLAN["segments"] | {"first_threshold": threshold}, Classifier(PLAN["rules"]))
    values = np.zeros(round(seconds * RATE), int)
    values[np.rint(RATE * np.array(list(peaks))).astype(int)] = list(peaks.values())
    segmenter.preview(values)
    return np.reshape(segmenter.push(values.tolist()), (-1, 4)), segmenter


def test_peaks_within_100_ms_form_one_segment_timed_by_the_tallest_and_long_ones_are_dropped():
    found, _ = segments({1: 2000, 1.09: 3000, 1.2: 1500, 2: 999, 3: 5000, 3.08: 5000, 3.16: 5000, 3.24: 5000})
    assert found[:, :2].tolist() == [[240, 3000], [265, 1500]]


def test_only_the_scenarios_move_the_threshold_and_five_quiet_cycles_reset_it():
    beats = dict.fromkeys(np.cumsum([0.5, 0.32, 0.55, 0.32, 0.55, 0.32, 0.55]), 30_000)
    found, segmenter = segments(beats, seconds=7.3)
    assert [NAMES[rule] for rule in found[4:, 2]] == ["pattern 2", "scenario 2", "scenario 1"]
    assert found[:, 3] == pytest.approx([1000] * 5 + [1900, 2710], abs=1)
    assert segmenter.threshold == found[-1, 3]
    assert segments(beats, seconds=7.6)[1].threshold == 1000


def test_a_threshold_that_is_always_crossed_is_reset_from_the_signal():
    segmenter = Segmenter(PLAN["segments"], Classifier(PLAN["rules"]))
    for level in (300, 300, 300, 90_000, 90_000, 90_000):
        segmenter.preview([level] * 441)
        segmenter.push([level] * 441)
    assert segmenter.threshold == pytest.approx(30_000, abs=1)
