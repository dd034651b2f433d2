"""The ALSA sensor, with the real arecord and ALSA's own plug layer, on cards that its file plug-in feeds."""

import os
import select
import shutil
import subprocess
import sys
from array import array
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import resample_poly

import phonokit
from phonokit.firmware.configuration import prepare
from phonokit.firmware.presets import BoardFacts
from phonokit_core import events
from phonokit_core.errors import PhonokitError
from phonokit_device import microphones
from phonokit_device.app.boards.linux import Board
from phonokit_device.app.runtime import Runtime
from phonokit_device.microphones.alsa import arecord, resampler
from phonokit_reference.profiles import SENSOR_RATES_HZ

STORED = "plughw:CARD=voicehat"  # As `flash` has always stored it.
CARD = """pcm.plughw {{
    @args [ CARD ] @args.CARD {{ type string }}
    type plug
    slave {{
        pcm {{ type file slave.pcm {{ type null }} file "/dev/null" infile "{folder}/card.raw" }}
        format {format} rate {rate} channels {channels}
    }}
}}"""
# How each format lays out a sample, of whose 32 bits it keeps the top ones.
LAYOUTS = {"S32_LE": [0, 1, 2, 3], "S24_3LE": [1, 2, 3], "S24_LE": [1, 2, 3, 0], "S16_LE": [2, 3], "U8": [3]}


@pytest.fixture
def card(tmp_path, monkeypatch):
    """Plugs in a card that has only one format, rate and number of channels. By default it is a Pi's I2S card."""
    if not shutil.which("arecord"):
        pytest.skip("needs arecord")
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    monkeypatch.setattr(arecord, "_START_S", 600)

    def plug_in(*channels, rate=48_000, format="S32_LE"):
        samples = np.column_stack(channels).astype("<i4")
        samples.reshape(-1, 1).view("u1")[:, LAYOUTS[format]].tofile(tmp_path / "card.raw")
        text = CARD.format(folder=tmp_path, format=format, rate=rate, channels=len(channels))
        (tmp_path / "alsa.conf").write_text(text)

    return plug_in


@pytest.fixture
def wrap_arecord(tmp_path, monkeypatch):
    """Puts a shell script in front of arecord, which it calls as $real."""

    def wrap(script):
        (tmp_path / "arecord").write_text(f"#!/bin/sh\nreal={shutil.which('arecord')}\n{script}\n")
        (tmp_path / "arecord").chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    return wrap


def open_sensor(rate=8000, width=1, source=STORED, now_ms=lambda: 0):
    sensor = microphones.ALSAMicrophone(source, block_bytes=1 << 20, clock=lambda: 1000 * now_ms())
    sensor.prepare(rate, width)
    sensor.open()
    return sensor


def next_block(sensor):
    while (block := sensor.read_raw()) is None:
        select.select([sensor._recorder._pipe], [], [])
    return np.frombuffer(block, "<i4").reshape(-1, sensor.frame_bytes // 4)


def listen(rate=8000, width=1):
    """The second that follows the warm-up."""
    sensor = open_sensor(rate, width)
    blocks = [next_block(sensor) for _ in range(8)]
    sensor.close()
    assert (sensor.lost, max(map(len, blocks))) == (0, rate // 5)
    return np.vstack(blocks)[2 * rate // 5 :][:rate]


def tone(hz, height, rate=48_000):
    return np.rint(height * np.sin(2 * np.pi * hz * np.arange(2 * rate) / rate))


def heights(second):
    """Of each whole frequency."""
    return np.abs(np.fft.rfft(second.astype(float))) * 2 / len(second)


def test_a_microphone_too_quiet_for_16_bits_is_heard_whole(card):
    card(tone(50, 20_000), tone(0, 0))
    found = heights(listen()[:, 0])
    assert found[50] == pytest.approx(20_000, rel=0.001)
    assert np.delete(found, 50).max() < 2


@pytest.mark.parametrize("card_rate", [44_100, 48_000])
@pytest.mark.parametrize("rate", SENSOR_RATES_HZ)
def test_nothing_folds_into_the_sensors_band(card, card_rate, rate):
    edge = 2 * rate // 5
    wanted, unwanted = (50, edge), (rate // 2 + 7, rate - 80)
    card(sum(tone(hz, 1 << 28, card_rate) for hz in wanted + unwanted), rate=card_rate)
    found = heights(listen(rate)[:, 0]) / (1 << 28)
    assert found[[50, edge]] == pytest.approx(1, abs=0.001)
    assert 20 * np.log10(np.delete(found, wanted).max()) < -70


def test_a_card_that_is_slower_than_the_sensor_gives_no_images(card):
    card(tone(3000, 1 << 28, 8000), rate=8000)
    found = heights(listen(22_050)[:, 0]) / (1 << 28)
    assert found[3000] == pytest.approx(1, abs=0.001)
    assert 20 * np.log10(np.delete(found, 3000).max()) < -70


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("wakes_s", [0.085, 0.35])
def test_a_single_microphone_is_found_on_either_side_at_its_full_level(card, side, wakes_s):
    live, dead = tone(50, 1 << 24), np.full(96_000, -256)
    live[: round(wakes_s * 48_000)], dead[:3] = 0, 12_345  # The idle line is disturbed as the clock starts.
    card(*((dead, live) if side else (live, dead)))
    assert heights(listen()[:, 0])[50] == pytest.approx(1 << 24, rel=0.001)


def test_a_microphone_that_dies_is_not_replaced_by_its_neighbour(card):
    card(tone(50, 1 << 24) * (np.arange(96_000) < 24_000), tone(70, 1 << 24))
    assert not listen()[2000:].any()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_the_first_channels_are_taken_unmixed(card, width):
    card(*(tone(hz, 1 << 24) for hz in (50, 60, 70, 80)))
    found = np.array([heights(channel)[[50, 60, 70, 80]] for channel in listen(width=width).T])
    assert found / (1 << 24) == pytest.approx(np.eye(4)[:width], abs=0.001)


@pytest.mark.parametrize("plug", [True, False], ids=["plughw", "hw"])
@pytest.mark.parametrize(("format", "bits"), [("S32_LE", 32), ("S24_3LE", 24), ("S24_LE", 24), ("S16_LE", 16)])
def test_at_the_cards_own_rate_every_bit_is_kept(card, wrap_arecord, plug, format, bits):
    sound = np.random.default_rng(0).integers(-(1 << bits - 1), 1 << bits - 1, (16_000, 2)) << 32 - bits
    card(*sound.T, rate=8000, format=format)
    if not plug:
        wrap_arecord('exec $real --disable-format "$@"')
    assert np.array_equal(listen(width=2), sound[3200:11_200])


def test_a_card_that_lacks_the_count_of_channels_gives_more(card, wrap_arecord):
    card(*(tone(hz, 1 << 24) for hz in (50, 60, 70, 80)))
    wrap_arecord('case "$*" in *dump*) printf "FORMAT: S32_LE\\nCHANNELS: [2 4]\\n" >&2;; *) exec $real "$@";; esac')
    assert [heights(channel).argmax() for channel in listen(width=3).T] == [50, 60, 70]


def test_a_recorder_that_stops_leaves_a_gap_that_the_clock_measures(card, wrap_arecord):
    card(tone(50, 1 << 24))
    wrap_arecord('exec $real --samples=14400 "$@"')  # A block and a half.
    clock = SimpleNamespace(ms=0)
    sensor = open_sensor(now_ms=lambda: clock.ms)
    sensor._recorder._process.wait()
    clock.ms = 10_000
    first = next_block(sensor)
    assert (len(first), sensor.lost, sensor.behind_ms) == (1600, 0, 9803)
    again = next_block(sensor)
    sensor.close()
    assert sensor.lost == 80_000 - 1600
    assert np.array_equal(again[100:], first[100:])


def test_a_sensor_can_be_closed_and_made_again_and_leaves_nothing_open(card):
    card(tone(50, 1 << 24))
    first, before = listen(), set(Path("/proc/self/fd").iterdir())
    assert np.array_equal(listen(), first)
    assert set(Path("/proc/self/fd").iterdir()) <= before


def test_a_card_that_is_unplugged_is_named_and_the_sensor_still_closes(card, tmp_path):
    card(tone(50, 1 << 24))
    sensor = open_sensor()
    (tmp_path / "alsa.conf").write_text("")
    sensor._recorder._process.kill()
    with pytest.raises(PhonokitError, match=r"voicehat cannot record \(audio open error"):
        while True:
            next_block(sensor)
    sensor.close()


def test_what_a_card_cannot_do_is_explained(card, wrap_arecord, monkeypatch):
    card(tone(50, 1 << 24), format="U8")
    with pytest.raises(PhonokitError, match=r"nothing cannot record .* arecord -L"):
        open_sensor(source="nothing")
    with pytest.raises(PhonokitError, match="has only 1 channel"):
        open_sensor(width=2)
    wrap_arecord('exec $real --disable-format "$@"')
    with pytest.raises(PhonokitError, match=r"only the formats U8\. .* plughw"):
        open_sensor()
    monkeypatch.setenv("PATH", "")
    with pytest.raises(PhonokitError, match="install alsa-utils"):
        open_sensor()


@pytest.mark.parametrize(("in_hz", "out_hz"), [(48_000, 8000), (44_100, 1000), (8000, 22_050), (8000, 8000)])
def test_the_filter_gives_the_same_integers_without_numpy_in_pieces_of_any_size(monkeypatch, in_hz, out_hz):
    rails = np.repeat(np.random.default_rng(0).choice([-(1 << 31), (1 << 31) - 1], 60), 100)
    samples = array("i", rails.tolist())
    whole = resampler.Resampler(in_hz, out_hz).push(samples)
    assert (min(whole), max(whole)) == (-(1 << 31), (1 << 31) - 1)
    for numpy in (np, None):
        monkeypatch.setattr(resampler, "np", numpy)
        one, cuts = resampler.Resampler(in_hz, out_hz), [0, 1, 2, 2, 77, 4001, 6000]
        assert sum((one.push(samples[a:b]) for a, b in pairwise(cuts)), array("i")) == whole


def test_the_sensor_runs_without_numpy(card):
    card(tone(50, 1 << 24), tone(0, 0))
    program = f"""import sys
sys.modules["numpy"] = None
from phonokit_device.microphones import alsa
alsa.arecord._START_S = 600
sensor = alsa.Alsa(("{STORED}",), 0, block_bytes=1 << 20, clock=int)
sensor.start(8000, 1)
while (block := sensor.read_raw()) is None:
    pass
sensor.close()
sys.stdout.buffer.write(block)"""
    sensor = open_sensor()
    assert subprocess.check_output([sys.executable, "-c", program]) == next_block(sensor).tobytes()
    sensor.close()


def test_the_stored_configuration_gives_the_rate_of_a_quiet_heart_beside_a_loud_whine(card, tmp_path):
    wearer = phonokit.simulate_wearer(20, 72, rate=8000)
    heart = resample_poly(wearer.sound[:, 0], 6, 1) * (1 << 23) / np.abs(wearer.sound).max()
    time_s = np.arange(len(heart)) / 48_000
    whine = (1 << 27) * np.sin(2 * np.pi * 7950 * time_s) * np.sin(np.pi * 2 * time_s) ** 20  # It would fold to 50 Hz.
    card(0 * heart, heart + whine)
    prepared = prepare(None, {"sensor": "alsa", "source": STORED, "log": "off"}, BoardFacts("linux", "Raspberry Pi"))
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / prepared.stored["plan"]).write_bytes(prepared.plan)
    board = Board([], str(tmp_path), "a")
    board.now_ms = board.ticks_us = lambda: 0
    wearable = Runtime(board).load_wearable()
    wearable.start(prepared.to_bytes())
    while wearable.history.latest_rate < 0 and not wearable.problem:
        wearable.step()
    assert not wearable.problem
    rate = events.decode(wearable.history.recent(wearable.history.latest_rate)[4:])
    wearable.close()
    assert rate.centi_bpm / 100 == pytest.approx(wearer.bpm(0.4, 10.4), abs=0.5)
