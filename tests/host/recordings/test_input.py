import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, strategies as st

import phonokit
from phonokit import PhonokitError
from phonokit.recordings import sources
from phonokit.recordings.recording import open_recording
from phonokit_reference.profiles import PROFILES

WEARER = phonokit.simulate_wearer(12, 80, rate=4000)
SOUND = WEARER.sound[:, 0] / 32768
CHEST = PROFILES["chest"]


def near_truth(result):
    return result.summary.bpm == pytest.approx(WEARER.bpm(), abs=0.5)


@pytest.mark.parametrize(
    ("name", "subtype", "rate", "runs_at"),
    [
        ("a.wav", "PCM_U8", 4000, 4000),
        ("a.wav", "PCM_16", 44100, 1000),
        ("a.wav", "PCM_24", 7812, 1000),
        ("a.wav", "PCM_32", 2205, 2205),
        ("a.wav", "FLOAT", 500, 1000),
        ("a.flac", "PCM_16", 22050, 22050),
        ("ü ñ.FLAC", "PCM_24", 96000, 1000),
    ],
)
def test_formats_and_rates_give_the_same_beats(tmp_path, name, subtype, rate, runs_at):
    soundfile.write(tmp_path / name, soxr.resample(SOUND, 4000, rate), rate, subtype)
    result = phonokit.analyze(tmp_path / name)
    assert (result.rate_hz, result.duration_s) == (runs_at, pytest.approx(12, abs=0.01))
    assert [beat.s1_s for beat in result.beats] == pytest.approx(WEARER.s1_s, abs=0.04)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: -x,
        lambda x: x / 316,
        lambda x: x * 1e6,
        lambda x: x / 10 + 0.9,
        lambda x: x / 10 - 0.9,
        lambda x: np.column_stack([x, -x]),
        lambda x: np.column_stack([0 * x, x]),
        lambda x: np.column_stack([x, *np.random.default_rng(0).normal(size=(15, len(x)))]),
    ],
)
def test_polarity_gain_offset_and_useless_channels_change_nothing(change):
    assert near_truth(phonokit.analyze(change(SOUND), rate=4000))


def test_a_dropout_is_a_gap_that_no_interval_spans():
    sound = WEARER.sound.copy()
    sound[5 * WEARER.rate : 6 * WEARER.rate] = 0
    result = phonokit.analyze(sound, rate=WEARER.rate)
    assert [(gap.start_s, gap.end_s) for gap in result.gaps] == [(5, 6)]
    assert not any(
        end_s > 5 and end_s - ms / 1000 < 6
        for end_s, ms in zip(result.interval_times_s, result.intervals_ms, strict=True)
    )
    assert abs(result.summary.bpm - WEARER.bpm()) < 1


def test_each_channel_gets_the_largest_power_of_two_that_fits():
    sound = np.array([[0.25, -0.25, 0.3, 0, -1, 3]] + [[0] * 6] * 9)
    assert phonokit.analyze(sound, rate=1000).gains == (2, 4, 2, 1, 1, 0.25)


def test_full_scale_int16_reaches_the_method_unchanged():
    samples = np.random.default_rng(0).choice([-32768, -1, 0, 32767], (300, 2)).astype(np.int16)
    assert np.array_equal(next(open_recording(samples, CHEST, None, 1000).pieces()), samples)


def test_roles_pick_the_heart_channels():
    other = phonokit.simulate_wearer(12, 130, rate=4000).sound[:, 0] / 32768
    sound = np.column_stack([other, SOUND, other])
    assert near_truth(phonokit.analyze(sound, rate=4000, channels="ecg, Heart,-"))
    for roles, message in [("heart", "3 channel"), ("-,-,noise", "No channel"), ("heart,lung,-", "'lung' is not")]:
        with pytest.raises(PhonokitError, match=message):
            phonokit.analyze(sound, rate=4000, channels=roles)
    with pytest.raises(PhonokitError, match="earbud profile takes 2"):
        phonokit.analyze(sound, rate=4000, profile="earbud")


@given(st.lists(st.tuples(st.integers(0, 2999), st.integers(1, 400)), max_size=4), st.sampled_from([1000, 1500]))
def test_blocks_do_not_change_the_pieces(holes, rate):
    sound = SOUND[:3000].copy()
    for start, length in holes:
        sound[start : start + length] = np.nan

    def flat(block_values):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sources, "_BLOCK_VALUES", block_values)
            pieces = open_recording(sound, CHEST, None, rate).pieces()
            return np.concatenate([np.full(p, 99_999) if isinstance(p, int) else p[:, 0] for p in pieces])

    assert np.array_equal(flat(1 << 17), flat(97))
    assert len(flat(97)) == 3000 * 1000 // rate


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        (b"", "is empty"),
        (b"time,value\n0,1\n", "not a sound file"),
        (b"RIFF\0\0", "not a sound"),
    ],
)
def test_an_unreadable_file_gets_one_clear_line(tmp_path, content, message):
    if content is not None:
        (tmp_path / "x.wav").write_bytes(content)
    with pytest.raises(PhonokitError, match=rf"^[^\n]*x\.wav[^\n]*{message}[^\n]*$"):
        phonokit.analyze(tmp_path / "x.wav")


def test_a_wav_that_was_cut_short_is_read_with_a_warning(tmp_path):
    soundfile.write(path := tmp_path / "x.wav", SOUND, 4000)
    path.write_bytes(path.read_bytes()[:-8001])
    result = phonokit.analyze(path)
    assert near_truth(result)
    assert "shorter than its header says" in result.warnings[0]


@given(
    st.sampled_from(["wav", "flac"]), st.integers(0, 200) | st.integers(0, 3000), st.binary(max_size=4), st.booleans()
)
def test_a_damaged_file_is_read_or_refused_clearly(tmp_path_factory, kind, at, junk, cut):
    soundfile.write(path := tmp_path_factory.getbasetemp() / f"damaged.{kind}", SOUND[:8000], 4000)
    content = path.read_bytes()
    path.write_bytes(content[:at] + junk + (b"" if cut else content[at + len(junk) :]))
    try:
        assert phonokit.analyze(path).heart_rate
    except PhonokitError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("sound", "rate", "message"),
    [
        (SOUND, None, "none is assumed"),
        (SOUND, 4, "sample rate of 4 Hz"),
        (SOUND, float("nan"), "sample rate of nan"),
        (np.zeros((2, 5000)), 1000, r"\(samples, channels\)"),
        (["a", "b"], 1000, "real numbers"),
        ([[1, 2], [3]], 1000, "differ in length"),
    ],
)
def test_a_bad_array_is_refused(sound, rate, message):
    with pytest.raises(PhonokitError, match=message):
        phonokit.analyze(sound, rate=rate)


def test_a_given_rate_replaces_the_files_own(tmp_path):
    soundfile.write(tmp_path / "x.wav", SOUND, 8000)
    assert near_truth(phonokit.analyze(tmp_path / "x.wav", rate=4000))
