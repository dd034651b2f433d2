"""The device's kernels on the emulated Cortex-M4: beside plain C, and stage by stage."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from costs.listening import SECONDS, wearer
from phonokit.analysis.pipelines import find_pipeline
from phonokit.firmware.bundle import compile_module, compiled, micropython_sources
from phonokit.link.ports.repl import open_repl
from phonokit_hil import cortex_m4
from phonokit_reference.profiles import PROFILES

STAGES = (
    "Splitter",
    "Meter",
    "Resampler",
    "Decimator",
    "Bands",
    "Features",
    "Network",
    "Probability",
    "Peaks",
    "Logic",
)
_HERE = Path(__file__).parent
_COMPILE = ("arm-none-eabi-gcc", "-O2", "-mcpu=cortex-m4", "-mthumb", "-c", _HERE / "baseline.c")


def _baseline() -> bytes:
    """As a module, so that C is called in just the way that our loops are."""
    text = ""
    for name in ("convolve", "correlate"):
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([*_COMPILE, f"-D{name.upper()}", "-o", "c.o"], cwd=folder, check=True)
            subprocess.run(["arm-none-eabi-objcopy", "-Obinary", "-j.text", "c.o", "c.bin"], cwd=folder, check=True)
            code = ", ".join(map(str, np.fromfile(Path(folder, "c.bin"), "<u2")))
        lines = ("bl(code)", "b(end)", "align(4)", "label(code)", f"data(2, {code})", "label(end)", "mov(r0, 0)")
        text += f"@micropython.asm_thumb\ndef {name}(r0, r1, r2, r3):\n" + "".join(f"    {line}\n" for line in lines)
    return compile_module("baseline.py", text.encode(), cortex_m4.ARCHITECTURE)


def _run(job: str, architecture: str, rate: int, seconds: int) -> dict[str, list[int]]:
    program = {"on_board.py": (_HERE / "on_board.py").read_bytes()}
    files = compiled(micropython_sources(architecture) | program, architecture)
    files["plan"] = find_pipeline("track", PROFILES["chest"]).plan(rate, 1)
    files["sound"] = wearer(rate).sound[: seconds * rate].astype("<i2").tobytes()
    files |= {"baseline.mpy": _baseline()} if job == "kernels" else {}
    with cortex_m4.emulate(heap_bytes=1 << 20, blank=True) as board, open_repl(board.port) as repl:
        for name, content in files.items():
            repl.write_file(f"/{name}", content)
        repl.restart()
        found = repl.value(f"import on_board\nprint(on_board.run({job!r}))")
    return {name: [count * cortex_m4.INSTRUCTIONS_PER_TICK for count in counts] for name, counts in found.items()}


def against_c() -> dict[str, list[int]]:
    """Our instructions and C's, for 200 ms of `track`'s layers, and of its filters from 16 kHz."""
    return _run("kernels", cortex_m4.ARCHITECTURE, 16000, 1)


def stages(architecture: str, rate: int) -> dict[str, float]:
    """Instructions for a second of sound, by kernel. "Logic" is the rest of the method."""
    seconds = SECONDS if rate == 1000 else 10
    found = {name: count / seconds for name, (count,) in _run("stages", architecture, rate, seconds).items()}
    whole = found.pop("")
    found["Resampler"] = found.pop("Ticks" if rate == 1000 else "Resampler")
    return found | {"Logic": whole - sum(found.values())}
