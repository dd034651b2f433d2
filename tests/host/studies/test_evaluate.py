import json

import numpy as np
import pytest
import soundfile
import straps
from commands import cli
from hypothesis import given, strategies as st
from recordings import R_TO_S1_S, ecg_of

import phonokit
from phonokit.analysis.rhythms import Rhythm
from phonokit.studies.alignment import estimate_clock
from phonokit.studies.reference_tables import read_table
from phonokit.studies.scores import agreement

SECONDS, LEAD_S = 90, 12
WEARER = phonokit.simulate_wearer(SECONDS + LEAD_S, lambda s: 85 + 20 * np.sin(s / 14), variability=0.05)
SOUND = WEARER.sound[LEAD_S * 1000 :, 0]  # The strap was started first.
S1_S = WEARER.s1_s[WEARER.s1_s > LEAD_S] - LEAD_S
STRAP_S = WEARER.s1_s - WEARER.s1_s[0]
OFFSET_S = WEARER.s1_s[0] - LEAD_S - R_TO_S1_S


def column(heading, values):
    return "".join(f"{line}\n" for line in (*[heading] * bool(heading), *values))


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kept")
    soundfile.write(folder / "run.wav", SOUND, 1000)
    return folder


@pytest.fixture
def scored(kept, tmp_path):
    def score(text, name="strap.csv", **options):
        (tmp_path / name).write_text(text)
        result = phonokit.evaluate(kept / "run.wav", tmp_path / name, cache=kept / "cache", **options)
        if result.failures:
            raise phonokit.PhonokitError(result.failures[0].error)
        return result.scores[0], result.warnings

    return score


def assert_agrees(score, beats=True):
    assert (score.windows >= 15, score.within, score.average.mae_bpm < 0.6) == (True, 1, True)
    assert score.beat_f1 > 0.97 if beats else score.beat_f1 is None


def test_the_figures_of_agreement():
    found = agreement(np.array([[0, 100, 102], [5, 50, 44], [10, 80, 81], [15, 70, np.nan]]))
    assert (found.pairs, found.mde_bpm, found.mae_bpm) == (3, -1, 3)
    assert (found.mape_percent, found.within_10_percent) == pytest.approx((15.25 / 3, 2 / 3), abs=1e-5)
    assert (found.lower_bpm, found.upper_bpm) == pytest.approx((-1 - 1.96 * 19**0.5, -1 + 1.96 * 19**0.5))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (column("s1_s", S1_S), {}),
        (column("", S1_S), {}),
        (column("Beat time (ms)", np.rint(1000 * S1_S)), {}),
        (column("R peak [s]", S1_S - R_TO_S1_S), {}),
        (column("r_peak_sample", np.rint(250 * (S1_S - R_TO_S1_S))), {"reference_rate": 250}),
        (column("record,s1_s", [*(f"RUN,{s}" for s in S1_S), "other,1", "other,2"]), {}),
        (column("s1_s", S1_S + 100), {"offset": -100}),
        (column("s1_s", S1_S + 100), {"offset": "auto"}),
    ],
    ids=range(8),
)
def test_beat_times(scored, text, options):
    score, warnings = scored(text, **options)
    assert_agrees(score)
    assert (score.instantaneous.mae_bpm < 1, score.whole.pairs, warnings) == (True, 1, ())


@pytest.mark.parametrize("export", straps.INTERVALS)
def test_intervals_are_aligned_by_their_beats(scored, export):
    score, warnings = scored(export(STRAP_S))
    assert_agrees(score)
    assert (score.reference_kind, score.offset_s, warnings) == ("rr", pytest.approx(OFFSET_S, abs=0.03), ())


@pytest.mark.parametrize("export", straps.SERIES)
def test_a_series_of_rates_is_aligned_by_its_course(scored, export):
    score, warnings = scored(export(STRAP_S), "strap.tcx" if export is straps.tcx else "strap.csv")
    assert_agrees(score, beats=False)
    assert (score.reference_kind, score.offset_s, warnings) == ("rates", pytest.approx(OFFSET_S, abs=1), ())


def test_intervals_that_a_strap_lost_are_a_gap_and_shift_nothing(scored):
    lines = straps.logger_rr(STRAP_S).splitlines(keepends=True)
    score, _ = scored("".join(lines[:110] + lines[120:]))
    assert (score.windows < 16, score.within) == (True, 1)


def test_a_given_offset_is_used_even_if_it_is_wrong(scored):
    assert scored(straps.plain_rr(STRAP_S), offset=OFFSET_S)[0].beat_f1 > 0.97
    assert scored(straps.plain_rr(STRAP_S), offset=OFFSET_S + 20)[0].average.mae_bpm > 10


def test_another_heart_is_not_aligned_in_silence(scored):
    _, warnings = scored(column("rr_ms", np.random.default_rng(0).integers(600, 900, 200)))
    assert "No offset" in warnings[0]


def test_a_slow_clock_is_followed_through_a_night():
    rng = np.random.default_rng(1)
    true_s = np.cumsum(0.9 + 0.1 * np.sin(np.arange(30000) / 50) + rng.normal(0, 0.03, 30000))
    heard = Rhythm.of_beats((true_s * (1 + 60e-6) - 431.2 + rng.normal(0, 0.004, 30000))[600:])
    clock = estimate_clock(heard, heard, Rhythm.of_beats(true_s))
    assert (clock.offset_s, clock.drift) == (pytest.approx(-431.2, abs=0.005), pytest.approx(60e-6, abs=1e-6))


def test_an_ecg_as_a_channel_a_file_and_a_table(tmp_path, scored):
    ecg = ecg_of(S1_S, SECONDS)
    soundfile.write(tmp_path / "both.wav", np.column_stack([SOUND, ecg]), 1000)
    assert_agrees(phonokit.evaluate(tmp_path / "both.wav", channels="heart,ecg").overall["track"])
    (folder := tmp_path / "pair").mkdir()
    soundfile.write(folder / "a.wav", SOUND, 1000)
    soundfile.write(folder / "a_ecg.wav", ecg[::4], 250)
    result = phonokit.evaluate(folder)
    assert (result.failures, result.overall["track"].recordings, result.scores[0].reference_kind) == ((), 1, "ecg")
    assert_agrees(result.overall["track"])
    rows = (f"2024-05-06T10:00:00.000;{599618164814402794 + 8_000_000 * n};{8 * n};{v}" for n, v in enumerate(ecg[::8]))
    assert_agrees(scored(column("Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]", rows))[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (column("a,b", ["1,5", "7,2", "3,9"]), "not clear what"),
        (column("bpm", [60, 61, 63]), "no times"),
        (column("rr_ms", [8, 9, 8]), "which no heart has"),
        (column("r_peak_sample", [100, 300, 500]), "--reference-rate"),
        (column("s1_s", S1_S + 1000), "no heart rate within"),
        (column("record,s1_s", ["other,1", "other,2"]), "no rows for the record run"),
        (column("record,s1_s", ["run,#DIV/0!", *(f"run,{s}" for s in S1_S)]), "line 2: '#DIV/0!' is not a number"),
        (column("time,rr", [f"{s},850 ms" for s in S1_S]), "no plain numbers under rr"),
        ("", "is empty"),
    ],
    ids=range(9),
)
def test_an_unclear_reference_is_named(scored, text, message):
    with pytest.raises(phonokit.PhonokitError, match=message):
        scored(text)


@given(st.sampled_from([*straps.INTERVALS, *straps.SERIES]), st.data())
def test_a_damaged_reference_is_read_or_refused(tmp_path_factory, export, data):
    content = bytearray(export(STRAP_S[:9]).encode())
    for _ in range(3):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 30))] = data.draw(
            st.sampled_from([b"\n", b",", b";", b"-", b"e99", b"nan", b":", b""]) | st.binary(max_size=4)
        )
    path = tmp_path_factory.getbasetemp() / ("damaged.tcx" if export is straps.tcx else "damaged.csv")
    path.write_bytes(content)
    try:
        found = read_table(path, None) or {}
    except phonokit.PhonokitError as error:
        assert "\n" not in str(error)
    else:
        assert all((np.diff(one.rhythm.times_s) >= 0).all() for one in found.values())


def test_a_study_is_scored_by_recording_subject_and_group_with_methods_side_by_side(tmp_path):
    for name in ("rest/p1_a", "rest/p2_a", "run/p1_b"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        soundfile.write(f"{path}.flac", SOUND[:40000], 1000)
        path.with_name(f"{path.name}_rr.txt").write_text(straps.plain_rr(STRAP_S))
    soundfile.write(tmp_path / "run" / "alone.flac", SOUND[:20000], 1000)
    done = cli("evaluate", str(tmp_path), "--method", "track,envelope", "--json")
    assert (done.exit_code, "alone.flac has no reference" in done.stderr) == (1, True)
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(line["scope"], line["name"], line["recordings"]) for line in lines[6::2]] == [
        *[("subject", "p1", 2), ("subject", "p2", 1), ("group", "rest", 2), ("group", "run", 1), ("all", "all", 3)]
    ]
    assert [(line["method"], line["windows"]) for line in lines[-2:]] == [("track", 21), ("envelope", 21)]

    (table := tmp_path / "people.csv").write_text("Record;Group\np1_a;young\np2_a;old\n")
    result = phonokit.evaluate(tmp_path / "rest", groups=table)
    assert [score.name for score in result.scores if score.scope == "group"] == ["young", "old"]
    assert "no row for the record p1_b" in phonokit.evaluate(tmp_path / "run/p1_b.flac", groups=table).failures[0].error
