"""The board's own filter, as viper on real MicroPython. A replay waits for its host, so no speed matters here."""

from contextlib import closing
from itertools import islice

import numpy as np
import pytest
import soundfile
from paced_board import UART_BYTES_PER_S, decimated

import phonokit
from phonokit.link.connection import Connection
from phonokit.link.ports.serial_port import SerialPort
from phonokit.recordings.recording import open_recording
from phonokit_hil import cortex_m4
from phonokit_reference.profiles import PROFILES


class Adapter(SerialPort):
    bytes_per_s, received = UART_BYTES_PER_S, 0

    def read(self):
        self.received += len(data := super().read())
        return data


@pytest.mark.parametrize(
    ("compute", "channels", "heap_kb", "rate"),
    [("host", 2, 96, 1000), pytest.param("board", 1, 160, 2000, marks=pytest.mark.full)],
)
def test_a_board_with_little_heap_sends_what_a_uart_carries(emulator, tmp_path, compute, channels, heap_kb, rate):
    sound = phonokit.simulate_wearer(6, 80, rate=8000, channels=channels).sound
    recording = open_recording(sound, PROFILES["chest"], ["heart"] * channels, 8000)
    with cortex_m4.emulate(recording=recording, heap_bytes=heap_kb * 1024) as board:
        phonokit.configure(board.port, board.config | {"compute": compute, "speed": 8, "at_end": "loop"})
        with Adapter(board.port) as port:
            device = phonokit.Device("board", Connection(port, "board", 60))
            with closing(phonokit.stream(device, record=tmp_path / "chest.wav")) as readings:
                levels = (one for one in readings if isinstance(one, phonokit.Level))
                list(islice(levels, 5))
                bpm = next(one.bpm for one in readings if isinstance(one, phonokit.Window))
    assert bpm == pytest.approx(80, abs=2)
    recorded, recorded_rate = soundfile.read(tmp_path / "chest.wav", dtype="int16")
    assert (recorded_rate, len(recorded) > 3 * rate) == (rate, True)
    loops = np.tile(sound, (2 + len(recorded) // (6 * rate), 1))
    assert recorded[8:].tobytes() in decimated(loops, 8000 // rate).tobytes()  # The first ones start the filter.
    assert port.received / (len(recorded) / rate) < UART_BYTES_PER_S / 2
