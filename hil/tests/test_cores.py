"""Each method that fits, on each simulated device. Every core has its own code generator, with faults of its own."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

import phonokit
from phonokit_hil.plugin import need_emulator

pytestmark = [pytest.mark.full, pytest.mark.timeout(1500)]
DEVICES = ["sim:linux", "sim:cortex-m4", "sim:pico", "sim:rv32", "sim:xtensa"]
# Each method's profile and roles, a real recording for it, and the seconds of that which give its first results.
CASES = {
    "track": ("belt", "heart", "bench/belt/a0022.flac", 15),
    "wavelet": ("belt", "heart", "bench/belt/a0022.flac", 10.5),
    "cwt": ("neck", "heart", "bench/chest/a0013.flac", 10.5),
    "envelope": ("earbud", "heart", "bench/chest/a0022.flac", 10.5),
    "spectral": ("earbud", "heart", "bench/chest/a0022.flac", 10.5),
    "nlms": ("vest", "heart,noise", "bench/chest/a0026.flac", 1),
    "ecg": ("vest", "ecg", "bench/chest/a0031.flac", 6),
    "sounds": ("chest", "heart", "bench/chest/a0036.flac", 3.5),
    "screening": ("chest", "heart", "bench/chest/a0059.flac", 6),
}


@pytest.fixture(scope="module", params=DEVICES)
def core(request):
    if request.param != "sim:linux":
        need_emulator(request.param)
    options = {} if request.param in ("sim:linux", "sim:pico") else {"heap_bytes": 240 * 1024}
    with phonokit.open_device(request.param, **options) as device:
        yield phonokit.Device(device.name, device.connection)  # Without its counters, so that it plays only once.


def recording(name, seconds, channels):
    """A simulated wearer takes its place where there are no recordings. A further channel is a later stretch."""
    if folder := os.environ.get("PHONOKIT_DATA"):
        sound, rate = soundfile.read(Path(folder, name), dtype="int16")
    else:
        sound, rate = phonokit.simulate_wearer(20, 70, rate=2000).sound[:, 0], 2000
    count = round(seconds * rate)
    return np.stack([sound[index * count : (index + 1) * count] for index in range(channels)], 1), rate


@pytest.mark.parametrize("method", CASES)
def test_a_recording_is_identical(core, method):
    profile, roles, name, seconds = CASES[method]
    sound, rate = recording(name, seconds, len(roles.split(",")))
    result = phonokit.verify(sound, core, rate=rate, profile=profile, method=method, channels=roles)
    assert result.identical, result.mismatch
    assert result.values > 1000


def test_native_code_is_loaded_only_once_where_it_is_never_freed():
    """This board has 64 KB for it, and `track` has 11 KB."""
    need_emulator("sim:xtensa")
    sound = phonokit.simulate_wearer(1).sound
    with phonokit.open_device("sim:xtensa") as device:
        for _ in range(8):
            assert phonokit.verify(sound, device, rate=1000).identical
            assert phonokit.info(device).listening


@pytest.mark.parametrize("kind", ["rv32", "xtensa"])
def test_a_blank_board_is_flashed_and_listens_after_a_reset(kind):
    need_emulator(f"sim:{kind}")
    with phonokit.emulate(kind, blank=True, speed=0) as board:
        assert phonokit.flash(board.port).identical
        phonokit.reset(board.port)
        rates = (one.bpm for one in phonokit.stream(board.port) if isinstance(one, phonokit.Window))
        assert next(rates) == pytest.approx(70, abs=8)
