"""The device library on an emulated board, under programs of a user's own."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import phonokit
from phonokit.firmware.bundle import circuitpython_sources
from phonokit.link.ports.repl import open_repl
from phonokit_hil import cortex_m4
from phonokit_hil.firmware import pico

EXAMPLES = Path(__file__).parents[2] / "examples"

# The free heap with a monitor and a microphone that have run, and the largest buffer that still fits.
HEAP = """
import gc
gc.collect()
before = gc.mem_alloc()
from phonokit_device import HeartMonitor
from phonokit_device.microphones import I2SMicrophone
with I2SMicrophone(16, 17, 18) as microphone:
    for event in HeartMonitor("belt.plan").listen(microphone):
        if event.kind == "rate":
            gc.collect()
            used, free = gc.mem_alloc() - before, gc.mem_free()
            for largest in range(free, 0, -1024):
                try:
                    bytearray(largest)
                    break
                except MemoryError:
                    pass
            break
print(dict(bpm=event.bpm, used=used, free=free, largest=largest))
"""
# Runs the asyncio example beside a task that wants the processor all the time, and one that keeps time.
_WATCHED = """
import asyncio, machine, time
from phonokit_device.microphones import base
found = dict(held_ms=0, late_ms=0, blinks=0)
def is_lit():
    return machine.mem32[0xD0000010] >> 25 & 1
async def watch():
    await asyncio.sleep_ms(1000)  # By then, the plan is loaded.
    began = then = time.ticks_ms()
    due, lit = began, is_lit()
    while time.ticks_diff(then, began) < {ms}:
        await asyncio.sleep_ms(0 if {eager} else max(0, time.ticks_diff(due, time.ticks_ms())))
        now = time.ticks_ms()
        if {eager}:
            found["held_ms"] = max(found["held_ms"], time.ticks_diff(now, then))
        else:
            found["late_ms"], due = max(found["late_ms"], time.ticks_diff(now, due)), time.ticks_add(due, 20)
        found["blinks"], lit, then = found["blinks"] + (is_lit() > lit), is_lit(), now
    found.update(bpm=bpm, lost=base._RUNNING[0].lost)
async def beside(example):
    task = asyncio.create_task(example)
    await watch()
    task.cancel()
    await asyncio.sleep_ms(200)
    print(dict(found, running=len(base._RUNNING)))
asyncio.run = lambda example, run=asyncio.run: run(beside(example))
"""
_PLAIN = """
import gc, sys, time
class circuitpython:
    class implementation:
        name = "circuitpython"
sys.modules["sys"] = circuitpython
from phonokit_device import HeartMonitor
monitor, sound = HeartMonitor("a.plan"), open("sound", "rb")
then = time.ticks_cpu()
while block := sound.read(400):
    monitor.push(block)
ticks = time.ticks_diff(time.ticks_cpu(), then)
gc.collect()
print((ticks, gc.mem_alloc()))
"""


def run(port: str, program: str, files: Mapping[str, bytes] | None = None) -> Any:
    """Copies the files, and gives the one literal that the program prints."""
    with open_repl(port) as repl:
        for name, content in (files or {}).items():
            repl.write_file(f"/{name}", content)
        repl.restart()
        return repl.value(program, timeout_s=3600)


def belt_plan() -> dict[str, bytes]:
    return {"belt.plan": phonokit.compile_plan(profile="belt", rate=8000)}


def watch_asyncio(port: str, seconds: int, eager: bool) -> dict[str, int]:
    """With `eager`, `held_ms` is the longest that the monitor kept the processor. Without, `late_ms` is by how much a
    task that is due every 20 ms was late at most.
    """
    program = _WATCHED.format(ms=1000 * seconds, eager=eager) + (EXAMPLES / "led_and_display.py").read_text()
    return dict(run(port, program, belt_plan()))


@contextmanager
def frozen_into_the_pico() -> Iterator[None]:
    """In here, the emulated Pico has a firmware that was built with the package's manifest."""
    with tempfile.TemporaryDirectory() as folder:
        phonokit.package(package := Path(folder, "package"), "armv6m")
        built = pico.build_firmware(Path(folder), package / "manifest.py")
        with patch.object(pico, "firmware", lambda: built):
            yield


def without_viper(method: str) -> dict[str, int]:
    """CircuitPython's files, under MicroPython on the Cortex-M4: instructions for a second of sound, and heap."""
    files = {f"lib/{name}": content for name, content in circuitpython_sources().items()}
    seconds = 2 if method == "track" else 10  # The published methods work once in a window.
    files["a.plan"] = phonokit.compile_plan(method=method, rate=1000)
    files["sound"] = phonokit.simulate_wearer(seconds).sound.tobytes()
    with cortex_m4.emulate(blank=True, heap_bytes=200 * 1024) as board:
        ticks, used = run(board.port, _PLAIN, files)
    return {"instructions_per_s": ticks * cortex_m4.INSTRUCTIONS_PER_TICK // seconds, "used": used}
