"""Let the emulated Pico listen, and compare what it logs with what its microphones sent."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from time import sleep
from typing import Any

import numpy as np
import soundfile
from scipy.signal import correlate

import phonokit
from phonokit.analysis.interpretation import to_window
from phonokit.firmware.config_keys import Values
from phonokit.link.ports.counters import Counters
from phonokit.recordings.finding import segment_paths
from phonokit.recordings.pulled_logs import read_runs
from phonokit_core.events import Rate
from phonokit_device.microphones.base import SIGNED_32, UNSIGNED_16
from phonokit_device.microphones.conditioner import Conditioner
from phonokit_hil.pico import Pico

PICO_W_SHORT_BYTES = 42 * 1024  # Its radio's stacks leave it a heap of 205,440 bytes. This leaves a little less.
MISS_CYCLES = 56  # An estimate of what a miss in the flash cache costs.
_PULL_S = 150


@dataclass(frozen=True)
class Night:
    """`same_sound`: each logged sample is the one that was sent, in its place. `same_rates`: the pulled rates are
    `analyze`'s, both of the logged sound and of all that was sent.
    """

    seconds: float
    sound_s: float
    erases: int
    lost_s: float | None
    same_sound: bool
    rates: int
    same_rates: bool
    restarts: int | None


def wait(pico: Pico, seconds: float) -> Counters:
    """For so long on the board's clock. Gives by how much each counter went up."""
    before = pico.counters.read()
    while (now := pico.counters.read()).seconds < before.seconds + seconds:
        pico.check()
        sleep(0.02)
    return Counters(*(after - first for first, after in zip(before, now, strict=True)))


def start_seconds(pico: Pico) -> float:
    """From power-on to the first sample that is kept, and a little more: a level says how long ago that was."""
    pico.cut_power()
    powered_s = pico.counters.read().seconds
    levels = (event for event in phonokit.stream(pico.port) if isinstance(event, phonokit.Level))
    return min(pico.counters.read().seconds - powered_s - level.time_s for level in islice(levels, 4))


def wear(pico: Pico, tap: Path, folder: Path, seconds: float) -> Night:
    """From a fresh power-on, on a board that logs its sound. With its disk full, it logs only events until a pull."""
    config = phonokit.configure(pico.port)
    phonokit.pull(folder / "earlier", pico.port, erase=True)
    tap.unlink()
    pico.cut_power()
    before = pico.counters.read()
    while (left_s := before.seconds + seconds - pico.counters.read().seconds) > 0:
        wait(pico, min(left_s, _PULL_S))
        phonokit.pull(folder, pico.port, erase=left_s > _PULL_S)
    info, erases = phonokit.info(pico.port), pico.counters.read().erases - before.erases
    run = read_runs(segment_paths(folder))[0][-1]
    pieces = [(at, np.frombuffer(data, "<i2").reshape(-1, run.channels)) for at, data in run.sound()]
    first_file = soundfile.read(folder / f"sound-{run.run:08x}.wav", dtype="int16", always_2d=True)[0]
    sent = _conditioned(np.fromfile(tap, np.int32), first_file, config)
    rates = [to_window(event) for event in run.events if isinstance(event, Rate)]

    def analyzed(sound: np.ndarray) -> list[phonokit.Window]:
        """Without the last window, which a recording that ends gives before its last beats are final."""
        shape: dict[str, Any] = {"rate": run.rate_hz, "profile": config["profile"], "channels": config["channels"]}
        return list(phonokit.analyze(sound, **shape).heart_rate[:-1])

    of_log, of_all = analyzed(first_file), analyzed(sent)
    return Night(
        run.samples / run.rate_hz,
        sum(len(piece) for _, piece in pieces) / run.rate_hz,
        round(erases),
        info.lost_s,
        all(np.array_equal(piece, sent[at : at + len(piece)]) for at, piece in pieces),
        sum(window.bpm is not None for window in rates),
        bool(of_all) and all(rates[: len(found)] == found[: len(rates)] for found in (of_log, of_all)),
        info.restarts,
    )


def _conditioned(tapped: np.ndarray, sound: np.ndarray, config: Values) -> np.ndarray:
    """What was sent, from where the logged sound begins, as the runtime's conditioner makes it."""
    channels, rate = sound.shape[1], int(config["rate"])
    if config["sensor"] == "i2s":
        form, raw = SIGNED_32, tapped[: len(tapped) // 2 * 2].reshape(-1, 2)[:, :channels]
    else:
        inputs = f"{config['pins']},{config['battery']}".strip(",").split(",")
        turns = np.argsort(np.argsort(inputs))[:channels]  # The converter takes its inputs in their own order.
        raw = tapped[: len(tapped) // len(inputs) * len(inputs)].reshape(-1, len(inputs))[:, turns]
        form, raw = UNSIGNED_16, (raw << 4).astype(np.uint16)
    sent, heard = np.diff(raw[: 5 * rate, 0].astype(float)), np.diff(sound[: 3 * rate, 0].astype(float))
    first = int(np.argmax(correlate(sent, heard, "valid")))
    raw = np.ascontiguousarray(raw[first:])
    conditioner = Conditioner(form, True, rate, int(config["gain"]), channels, list(range(channels)), len(raw))
    return np.frombuffer(conditioner.run(memoryview(raw.tobytes())), "<i2").reshape(-1, channels)
