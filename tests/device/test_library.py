"""`HeartMonitor` and its listening under CPython. The emulated boards' tests run the same on MicroPython."""

import asyncio
from array import array
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings, strategies as st
from oracle import SAMPLES
from recordings import ecg_of, figures_of_analysis, figures_of_events, with_a_silence

import phonokit
from phonokit_core import events, gatt
from phonokit_core.beat_gate import BeatGate
from phonokit_device import HeartMonitor, PhonokitError
from phonokit_device.heart_rate import Measurements
from phonokit_device.microphones import I2SMicrophone, WavFile
from phonokit_device.microphones.base import Microphone

SOUND = with_a_silence(channels=2)
PLAN = phonokit.compile_plan(rate=1000, channels="heart,heart")
MONO = phonokit.compile_plan(rate=1000)


@pytest.fixture(scope="module")
def expected():
    analysis = phonokit.analyze(SOUND, rate=1000)
    assert analysis.gains == (1, 1)
    assert {window.bpm is None for window in analysis.heart_rate} == {False, True}
    return figures_of_analysis(analysis)


@settings(max_examples=4)
@given(st.lists(st.integers(0, SOUND.nbytes), max_size=30))
def test_it_gives_analyzes_rates_and_beats_however_the_bytes_are_cut(expected, cuts):
    monitor, data, found = HeartMonitor(PLAN), SOUND.tobytes(), []
    for start, end in pairwise([0, 1, 2, 3, *sorted(max(3, cut) for cut in cuts), len(data)]):
        found += monitor.push(data[start:end])
    assert figures_of_events([*found, *monitor.finish()]) == expected


@pytest.mark.parametrize("form", [np.asfortranarray, lambda block: array("h", block.tobytes()), memoryview])
def test_any_buffer_of_int16_will_do(expected, form):
    monitor = HeartMonitor(bytearray(PLAN))
    found = [event for block in np.array_split(SOUND, 3) for event in monitor.push(form(block))]
    assert figures_of_events([*found, *monitor.push(SOUND[:0]), *monitor.finish()]) == expected


@pytest.mark.parametrize("method", ["wavelet", "cwt", "envelope", "spectral"])
def test_it_takes_the_published_methods(method):
    sound = SOUND[:26_000, 0].copy()
    analysis = phonokit.analyze(sound, rate=1000, method=method)
    monitor = HeartMonitor(phonokit.compile_plan(rate=1000, method=method))
    found = [*monitor.push((sound * analysis.gains[0]).astype(np.int16)), *monitor.finish()]
    assert figures_of_events(found) == figures_of_analysis(analysis)


@pytest.mark.parametrize(("method", "kind"), [("nlms", "sound"), ("ecg", "r_peak"), ("sounds", "scores")])
def test_the_other_methods_have_events_of_their_own(method, kind):
    monitor = HeartMonitor(phonokit.compile_plan(rate=1000, method=method))
    sound = ecg_of(np.arange(0.5, 6), 6) if method == "ecg" else SOUND[:6000, : monitor.channels]
    found = [*monitor.push(sound), *monitor.finish()]
    assert {repr(event).partition("(")[0] for event in found} == {event.kind for event in found} == {kind}


def test_early_beats_come_only_when_asked_for_and_change_nothing_else(expected):
    monitor, analyzer = HeartMonitor(PLAN, early=True), phonokit.Analyzer(1000, channels="heart,heart", early=True)
    found = [*monitor.push(SOUND), *monitor.finish()]
    heard = [one for one in analyzer.push(SOUND) + analyzer.finish() if isinstance(one, phonokit.Heard)]
    assert [phonokit.Heard(one.s1_ms / 1000, one.bpm) for one in found if one.kind == "heard"] == heard != []
    assert figures_of_events(found) == expected
    assert {event.kind for event in HeartMonitor(PLAN).push(SOUND)} == {"beat", "rate"}


@pytest.mark.parametrize("options", [{"method": "cwt"}, {"model": SAMPLES / "model-v1.tflite"}])
def test_early_beats_are_refused_where_there_are_none(options):
    with pytest.raises(PhonokitError, match="Early beats need"):
        HeartMonitor(phonokit.compile_plan(**options), early=True)
    with pytest.raises(PhonokitError, match="Early beats need"):
        phonokit.Analyzer(1000, early=True, **options)


@given(st.lists(st.booleans(), max_size=8), st.lists(st.integers(0, 45_000), unique=True), st.integers(0, 6000))
def test_the_beats_that_a_window_with_a_rate_covers_are_let_through(rated, times_ms, beats_lag_ms):
    windows = [
        events.Rate(5000 * n, 5000 * n + 10_000, 6000 if has else None, 50, 0, ()) for n, has in enumerate(rated)
    ]
    beats = [events.Beat(time_ms, None, 900, 80, 2) for time_ms in times_ms]
    found = sorted(windows + beats, key=lambda one: one.end_ms + 3000 if one in windows else one.s1_ms + beats_lag_ms)
    vouching = BeatGate()
    kept = [one for event in found for one in vouching.push([event])] + vouching.finish()
    covers = [(one.start_ms, 99_000 if one is windows[-1] else one.end_ms) for one in windows if one.centi_bpm]
    wanted = [time_ms for time_ms in sorted(times_ms) if any(start <= time_ms <= end for start, end in covers)]
    assert [one.s1_ms for one in kept if isinstance(one, events.Beat)] == wanted


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("absent.plan", "absent.plan cannot be read. Make it with phonokit compile"),
        (b"", "not a phonokit plan"),
        (__file__, "not a phonokit plan"),
        (PLAN[:-1], "damaged"),
        (PLAN[:4] + b"\x09" + PLAN[5:], "format 9"),
        (None, "a path or bytes, not NoneType"),
    ],
    ids=range(6),
)
def test_a_wrong_plan_is_named(plan, message):
    with pytest.raises(PhonokitError, match=message):
        HeartMonitor(plan)


@pytest.mark.parametrize(
    "samples", [[1, 2], "ab", None, array("H", [1]), array("i", [1]), np.zeros(4), np.ones(2, ">i2")]
)
def test_a_wrong_buffer_is_refused(samples):
    with pytest.raises(PhonokitError, match="must be signed 16-bit integers"):
        HeartMonitor(MONO).push(samples)


def test_a_finished_monitor_says_so():
    monitor = HeartMonitor(MONO)
    with pytest.raises(PhonokitError, match="Cannot skip -1"):
        monitor.skip(-1)
    monitor.finish()
    assert not monitor.finish()
    with pytest.raises(PhonokitError, match="has finished"):
        monitor.push(b"")


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "heart.wav", SOUND, 1000)
    return tmp_path / "heart.wav"


def test_for_and_async_for_give_the_same_and_other_tasks_get_their_turns(expected, wav):
    async def listen():
        turns = []

        async def other():
            while True:
                turns.append(await asyncio.sleep(0))

        task = asyncio.create_task(other())
        found = [event async for event in HeartMonitor(PLAN).listen(WavFile(wav))]
        task.cancel()
        return found, len(turns)

    found, turns = asyncio.run(listen())
    assert figures_of_events(found) == figures_of_events(HeartMonitor(PLAN).listen(WavFile(wav))) == expected
    assert turns >= len(SOUND) // 200 - 1


class Own:
    """It gives these blocks; a number among them is samples that were lost."""

    lost = running = 0

    def __init__(self, *blocks):
        self._blocks = list(blocks)

    def start(self, rate_hz, channels):
        self.running = rate_hz, channels

    def read(self):
        if not self._blocks:
            raise EOFError
        if isinstance(self._blocks[0], int):
            self.lost += self._blocks.pop(0)
        return self._blocks.pop(0)

    def stop(self):
        self.running = None


def test_a_microphone_of_ones_own_can_report_a_gap():
    sound = SOUND[:24_000, 0].copy()
    microphone = Own(sound[:12_000], None, 1500, sound[13_500:])
    found = list(HeartMonitor(MONO).listen(microphone))
    holed = np.where((np.arange(24_000) // 1500) == 8, np.nan, sound / 32768)
    assert figures_of_events(found) == figures_of_analysis(phonokit.analyze(holed, rate=1000))
    assert microphone.running is None


def test_a_cancelled_task_stops_its_microphone():
    async def cancel(microphone):
        task = asyncio.create_task(anext(HeartMonitor(MONO).listen(microphone)))
        await asyncio.sleep(0)
        assert microphone.running == (1000, 1)
        task.cancel()
        await asyncio.wait([task])

    asyncio.run(cancel(microphone := Own(*[None] * 100)))
    assert microphone.running is None


def test_a_microphone_that_does_not_suit_is_named(wav):
    for microphone, message in [
        (lambda: object(), "has no start"),
        (lambda: WavFile(wav), r"has 2 channel\(s\) at 1000 Hz"),
        (lambda: WavFile("absent.wav"), "no file absent.wav"),
        (lambda: WavFile(wav, gain_db=60), "gain_db from 0 to 48"),
        (lambda: I2SMicrophone(1, 2, 3), "no driver for I2S|cannot run at 1000 Hz"),
        (lambda: Own(61_000, b"\0\0"), "Over a minute of sound was lost"),
    ]:
        with pytest.raises(PhonokitError, match=message):
            list(HeartMonitor(MONO).listen(microphone()))


def test_measurements_carry_each_trusted_interval_once(wav):
    measurements, sent, intervals_ms = Measurements(), [], []
    for event in HeartMonitor(PLAN).listen(WavFile(wav)):
        measurements.add(event)
        if event.kind == "beat" and event.trusted and event.interval_ms and event.s1_ms < 15_000:
            intervals_ms.append(event.interval_ms)
        while event.kind == "rate" and event.end_ms <= 15_000 and measurements.intervals_ms:
            measurements.send(lambda value: False)
            measurements.send(sent.append)
    values = [gatt.decode_measurement(value) for value in sent]
    assert {(bpm, contact) for bpm, contact, _ in values} <= {(71, True), (72, True), (73, True)}
    assert [round(one / 1.024) for *_, found in values for one in found] == intervals_ms


def first_block(make):
    class Driver(Microphone):
        LIVE = False
        open = close = lambda self: None

        def read_raw(self):
            return make(self.frames)

    with Driver(("test",), 0) as driver:
        driver.start(1000, 1)
        return bytes(driver.read())


@pytest.mark.parametrize("form", [bytes, memoryview, np.array, lambda samples: samples])
def test_a_driver_may_give_any_buffer(form):
    assert first_block(lambda frames: form(array("h", range(frames)))) == array("h", range(200)).tobytes()


@pytest.mark.parametrize("size", [3, 402])
def test_a_drivers_block_of_the_wrong_size_is_refused(size):
    with pytest.raises(PhonokitError, match="at most 200 whole frames"):
        first_block(lambda frames: bytes(size))
