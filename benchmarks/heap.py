"""The heap that a listening board needs, on the emulated Cortex-M4: python benchmarks/heap.py

Each configuration is flashed on a board that has just the heap that `flash` estimates. It must then pass its
self-test, listen to a minute of sound, and hand over its log.
"""

import sys
import tempfile
import time
from contextlib import nullcontext
from unittest.mock import patch

import phonokit
from phonokit.firmware.config_keys import Values
from phonokit.firmware.configuration import prepare
from phonokit.firmware.heap import SPARE_BYTES, needed_bytes
from phonokit.firmware.presets import BoardFacts
from phonokit.firmware.targets import micropython
from phonokit.recordings.recording import open_recording
from phonokit_hil import cortex_m4
from phonokit_reference.profiles import PROFILES

SECONDS = 60
TABLE_BYTES = 2400  # A board's own share, such as its disk's buffers. The collector's table takes a fortieth more.
CASES: dict[str, Values] = {
    "track, chest": {},
    "track, chest, unpaged": {},
    "track, chest, viper": {},
    "track, chest, Bluetooth": {"bluetooth": True},
    "track, chest, I2S at 8 kHz": {"sensor": "i2s", "pins": "1,2,3", "rate": 8000, "gain": 24},
    "track, neck": {"profile": "neck", "rate": 2205},
    "track, two ears": {"profile": "earbud", "rate": 4000, "channels": "heart,heart"},
    "compute=host": {"compute": "host", "log": "sound", "log_full": "overwrite"},
    **{method: {"method": method} for method in ("cwt", "envelope", "spectral", "wavelet")},
}


def measure(changes: Values, pages: bool, dsp: bool) -> str:
    config: Values = {"sensor": "replay", "source": "/rom/input.wav", "speed": 0, "at_end": "loop", **changes}
    profile, rate = str(config.get("profile", "chest")), int(config.get("rate", 1000))
    channels = len(str(config.get("channels", "heart")).split(","))
    sound = phonokit.simulate_wearer(20, profile=profile, rate=rate, channels=channels).sound
    facts = BoardFacts("micropython", "", dsp=dsp)
    prepared = prepare(None, config, facts)
    needed = needed_bytes(prepared, facts, pages) + (0 if pages else SPARE_BYTES)
    room = needed + TABLE_BYTES
    heap_bytes = -(-(room + room // 40) // 1024) * 1024
    recording = open_recording(sound, PROFILES[profile], None, rate)
    with (
        cortex_m4.emulate(heap_bytes=heap_bytes, recording=recording, config=config, blank=True) as board,
        tempfile.TemporaryDirectory() as folder,
        nullcontext() if dsp else patch.object(micropython, "ARCHITECTURES", ["armv6m"] * 4),
    ):
        has = phonokit.flash(board.port).heap_bytes or 0
        with tempfile.TemporaryDirectory() as earlier:  # A first flash starts the runtime twice.
            phonokit.pull(earlier, board.port, erase=True)
        while not (runs := phonokit.pull(folder, board.port).runs) or runs[-1].duration_s < SECONDS:
            if phonokit.info(board.port).warnings:
                break
            time.sleep(2)
        info = phonokit.info(board.port)
    verdict = "; ".join(info.warnings) or ("works" if len(runs) == 1 else "restarted")
    return f"{(info.heap_bytes or 0) / 1024:6.0f} {needed / 1024:10.0f} {has / 1024:8.0f}  {verdict}"


if __name__ == "__main__":
    print(f"{'KB':<28}{'in use':>6} {'estimated':>10} {'free':>8}")
    for name in sys.argv[1:] or CASES:
        try:
            print(f"{name:<28}{measure(CASES[name], 'unpaged' not in name, 'viper' not in name)}", flush=True)
        except phonokit.PhonokitError as error:
            print(f"{name:<28}{error}", flush=True)
