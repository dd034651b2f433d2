"""Time on this computer: `analyze` beside BioSPPy, the commands' start, and `unet`'s steps."""

import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import soundfile

import phonokit
from costs.listening import wearer
from phonokit.analysis.pipelines import find_pipeline
from phonokit_core import methods, plan
from phonokit_reference.profiles import PROFILES

_HOUR_S, _PIECE_S, _BIOSPPY_PIECES = 3600, 30, 8
_STEPS = {"BandPass": "Preprocessing", "LogMel": "Preprocessing", "ImageNetwork": "Denoising"}
_STEPS |= {"GriffinLim": "Reconstruction", "Overlap": "Reconstruction"}
_STEPS |= dict.fromkeys(("Window", "Circular", "Fourier", "PeakFinder"), "Rate extraction")


def _seconds(work: Callable[[], object], runs: int = 3) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return median(once() for _ in range(runs))


def hour(rate: int) -> tuple[float, float]:
    """Our seconds for an hour's file, and BioSPPy's: those for eight of its 120 pieces, times 15."""
    from biosppy.signals import pcg

    sound = np.concatenate([wearer(rate, _HOUR_S / 12, seed).sound[:, 0] for seed in range(12)])
    pieces = sound.reshape(-1, _PIECE_S * rate).astype(float)
    chosen = pieces[:: len(pieces) // _BIOSPPY_PIECES]
    pcg.pcg(chosen[0], rate, show=False)
    theirs = _seconds(lambda: [pcg.pcg(piece, rate, show=False) for piece in chosen], 1) * len(pieces) / len(chosen)
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := Path(folder, "hour.wav"), sound, rate)
        return _seconds(lambda: phonokit.analyze(path)), theirs


def commands() -> tuple[float, float]:
    """Seconds for `--help`, and for `analyze` of 30 s at 4 kHz."""

    def run(*arguments: str) -> float:
        command = [sys.executable, "-m", "phonokit", *arguments]
        return _seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), 5)

    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := f"{folder}/rest.wav", wearer(4000, _PIECE_S).sound, 4000)
        return run("--help"), run("analyze", path)


class _Timed:
    """A kernel set, or one of its kernels."""

    def __init__(self, inner: Any, spent: Counter[str], step: str | None = None) -> None:
        self._inner, self._spent, self._step = inner, spent, step

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._inner, name)

        def call(*arguments: Any) -> Any:
            if self._step is None:
                return _Timed(found(*arguments), self._spent, _STEPS[name])
            start = time.perf_counter_ns()
            result = found(*arguments)
            self._spent[self._step] += time.perf_counter_ns() - start
            return result

        return call if callable(found) and (self._step or name in _STEPS) else found


def unet_latency() -> dict[str, float]:
    """The Linux runtime's milliseconds, as the hEARt paper divides them: for a 2 s clip, or for a 10 s window."""
    from phonokit_device.app.boards.linux import Board

    pipeline, spent = find_pipeline("unet", PROFILES["earbud"]), Counter[str]()
    sound = phonokit.simulate_wearer(40, profile="earbud", rate=1000, channels=2).sound
    compiled = pipeline.plan_for(pipeline.open(sound, None, 1000), True)
    method = methods.create(plan.decode([compiled]), _Timed(Board([], "").kernels, spent))
    first, rest = (part.astype("<i2").tobytes() for part in np.split(sound, 2))
    method.push(first)  # This also compiles the loops.
    spent.clear()
    total_ms = 1000 * _seconds(lambda: method.push(rest), 1)
    clips, windows = 20 / 0.5, 20 / 5
    found = {
        step: ns / 1e6 / (clips if step in ("Preprocessing", "Denoising") else windows) for step, ns in spent.items()
    }
    return found | {"Total": total_ms / windows}
