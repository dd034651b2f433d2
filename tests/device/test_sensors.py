"""The microphones' drivers against stand-ins, on a clock that the test moves, and what becomes of their faults."""

import numpy as np
import pytest
from esp32 import ADC, I2S, esp32, microphone  # noqa: F401
from wearing import table

import phonokit
from phonokit_core.errors import PhonokitError
from phonokit_device.microphones.base import SIGNED_32, UNSIGNED_16
from phonokit_device.microphones.conditioner import Conditioner
from phonokit_hil.stand_ins import machine

WARM_UP = 4608  # Frames, in whole blocks.


@pytest.mark.parametrize(("channels", "drift"), [(1, 0), (2, 0), (1, 14), (1, -14)])
def test_i2s_drops_its_warm_up_and_gain_lifts_a_quiet_microphone(esp32, channels, drift):
    wearer, machine.I2S.drift = microphone(channels), drift
    esp32.start(I2S | {"channels": ",".join(["heart"] * channels), "buffer_ms": 400})
    esp32.listen(30)
    assert esp32.wearable.run.lost == 0
    run, sound = esp32.results()
    assert run.bpm == pytest.approx(wearer.bpm(0, 30), abs=0.5)
    heard, true = sound.reshape(len(sound), -1), wearer.sound[WARM_UP : WARM_UP + len(sound)]
    for channel in range(channels):
        assert np.corrcoef(heard[:, channel], true[:, channel])[0, 1] > 0.995
    assert heard.std() == pytest.approx(true.std(), rel=0.02)


def test_i2s_outlasts_a_pause_as_long_as_its_buffer(esp32):
    wearer = microphone()
    esp32.start(I2S)
    for _ in range(20):
        esp32.listen(0.53)
        while not esp32.wearable.step():  # Until it has caught up.
            pass
        esp32.clock.us += 195_000 - esp32.wearable.run.sensor.behind_ms * 1000 - 64_000
    assert esp32.wearable.run.lost == 0
    sound = esp32.results()[1]
    assert np.corrcoef(sound, wearer.sound[WARM_UP : WARM_UP + len(sound), 0])[0, 1] > 0.995


def test_an_overrun_is_counted_and_marked_and_no_interval_spans_it(esp32, tmp_path):
    wearer = microphone()
    esp32.start(I2S)
    esp32.listen(15)
    esp32.clock.us += 1_500_000
    esp32.listen(15)
    run, _ = esp32.results()
    (gap,) = table(tmp_path, "gaps.csv")
    start_s, end_s = float(gap["start_s"]), float(gap["end_s"])
    assert (gap["reason"], end_s - start_s) == ("overrun", pytest.approx(1.55, abs=0.1))
    after = [row for row in table(tmp_path, "beats.csv") if float(row["s1_s"]) > start_s]
    assert after[0]["interval_ms"] == ""
    assert max(np.abs(wearer.s1_s - WARM_UP / 8000 - float(row["s1_s"])).min() for row in after[1:]) < 0.05
    assert run.bpm == pytest.approx(80, abs=1)


@pytest.mark.parametrize("spikes", [False, True])
def test_an_adc_keeps_time_through_late_timers_and_an_isolated_spike_changes_no_rate(esp32, tmp_path, spikes):
    wearer = phonokit.simulate_wearer(30, 66)
    levels = wearer.sound[:, 0] / 170_000 + 1.5
    levels[1500::2900] = 3.3 if spikes else levels[1500::2900]
    machine.ADC.signal = lambda pin: levels[esp32.clock.now_ms()]
    esp32.start(ADC | {"gain": 12})
    for _ in range(27):
        esp32.listen(1)
        esp32.clock.us += 6000  # The collector holds the timer up.
    assert esp32.wearable.run.lost == 0
    esp32.results()
    for row in table(tmp_path, "heart_rate.csv"):
        assert float(row["bpm"]) == pytest.approx(wearer.bpm(float(row["start_s"]) + 0.3, float(row["end_s"])), abs=0.6)


def test_an_adc_that_is_not_read_counts_what_it_drops(esp32):
    machine.ADC.signal = lambda pin: 1 + esp32.clock.now_ms() % pin / 100
    esp32.start(ADC | {"pins": "26,27", "channels": "heart,heart"})
    esp32.listen(2)
    esp32.clock.sleep_ms(1000)
    esp32.listen(2)
    assert esp32.wearable.run.lost == pytest.approx(800, abs=60)
    assert esp32.wearable.history.sample == pytest.approx(esp32.clock.now_ms() - 300, abs=60)


def test_the_load_includes_the_timers_callbacks(esp32):
    def slow_conversion(pin):
        esp32.clock.us += 300
        return 1 + esp32.clock.now_ms() % 7 / 100

    machine.ADC.signal = slow_conversion
    esp32.start(ADC)
    esp32.listen(11)
    assert esp32.wearable.run.busy_percent == pytest.approx(100 * 300 / 1300, abs=1.5)


@pytest.mark.parametrize(("volts", "percent"), [(3.3, 0), (3.75, 50), (4.2, 100)])
def test_an_esp32_reads_its_battery_in_calibrated_volts(esp32, volts, percent):
    from phonokit_device.microphones.pins import battery_percent

    machine.ADC.signal = lambda pin: volts / 2
    assert battery_percent("35") == percent


def test_a_pin_that_the_board_lacks_is_named(esp32):
    with pytest.raises(PhonokitError, match="cannot start on 99: invalid pin"):
        esp32.start(ADC | {"pins": "99"})


def conditioned(kind, raw, gain):
    conditioner = Conditioner(kind, True, 1000, gain, 1, [0], len(raw))
    return np.frombuffer(conditioner.run(raw.tobytes()), "<i2").astype(int), conditioner.take_level()


@pytest.mark.parametrize("first", [-(1 << 31), (1 << 31) - 1])
def test_the_offset_filter_takes_full_scale_of_either_sign(first):
    out, _ = conditioned(SIGNED_32, np.repeat([first, ~first], 4000).astype("<i4"), 0)
    assert not out[:4000].any()
    assert out[4000] == (32767 if first < 0 else -32768)
    assert (np.diff(np.abs(out[4000:])) <= 0).all()
    assert abs(out[-1]) <= 1


@pytest.mark.parametrize("gain", [0, 7, 23, 48])
def test_gain_is_in_decibels_and_saturates(gain):
    tone = np.sin(np.arange(2000) * 2 * np.pi / 8)
    out, (peak, clips) = conditioned(SIGNED_32, (tone * (100 << 16)).astype("<i4"), gain)
    assert (peak, clips) == (pytest.approx(100 * 10 ** (gain / 20), rel=0.03), 0)
    out, (peak, clips) = conditioned(UNSIGNED_16, (tone * 30_000 + 32_768).astype("<u2"), gain)
    assert (np.sign(out[2::4]) == np.sign(tone[2::4])).all()
    assert (clips >= 1500) == (peak == 32_768) == (gain > 0)
