"""The loop from a microphone to a monitor, for `for` and for `async for`."""

import gc

from phonokit_core.errors import PhonokitError
from phonokit_core.streaming import TICKS_PER_S
from phonokit_device.clock import sleep_ms
from phonokit_device.memory import CollectingOften, bytes_of, is_nearly_full

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from phonokit_device.event import Event
    from phonokit_device.protocols import Monitor, Sensor

LONGEST_GAP_S = 60  # A gap costs as much time as sound does, so a board that is too slow would never catch up.
_TURNS_PER_LOOK = 32  # At the heap, which is slow. That is about once a second.
_POLL_MS = 5  # For a microphone that does not say when it will have more.


class Listening:
    """With `resumes`, the monitor has listened before, and some sound has gone by since."""

    def __init__(self, monitor: "Monitor", microphone: "Sensor", resumes: bool) -> None:
        for name in ("start", "read", "stop"):
            if not hasattr(microphone, name):
                raise PhonokitError(f"A microphone needs start, read and stop, and this one has no {name}. Add it.")
        self._steps = _steps(monitor, microphone, resumes)
        self._turns = 0

    def __iter__(self) -> "Iterator[Event]":
        try:
            for step in self._steps:
                if not isinstance(step, int):
                    yield step
                elif step:
                    sleep_ms(step)
        finally:
            self._steps.close()

    def __aiter__(self) -> "Listening":
        return self

    async def __anext__(self) -> "Event":
        import asyncio

        try:
            for step in self._steps:
                if not isinstance(step, int):
                    return step
                self._turns = (self._turns + 1) % _TURNS_PER_LOOK
                if not self._turns and is_nearly_full():
                    await asyncio.sleep(0)
                    gc.collect()  # In a turn of its own. Otherwise it would soon come on top of a tick's work.
                await (asyncio.sleep_ms(step) if hasattr(asyncio, "sleep_ms") else asyncio.sleep(step / 1000))
        except BaseException:  # Above all, the task was cancelled.
            self._steps.close()
            raise
        raise StopAsyncIteration


def _steps(monitor: "Monitor", microphone: "Sensor", resumes: bool) -> "Generator[Event | int, None, None]":
    """Each event; and after at most a tick's work, the milliseconds for which others can have the processor."""
    tick_samples = monitor.rate_hz // TICKS_PER_S
    tick_bytes = 2 * monitor.channels * tick_samples
    with CollectingOften():
        microphone.start(monitor.rate_hz, monitor.channels)
    try:
        counted = getattr(microphone, "lost", 0)
        if resumes:
            counted -= 1  # A gap of one sample keeps any interval from spanning the pause.
        while True:
            try:
                block = microphone.read()
            except EOFError:
                break
            if block is None or not len(block):
                yield getattr(microphone, "wait_ms", _POLL_MS)
                continue
            data, lost = bytes_of(block), getattr(microphone, "lost", 0)
            if lost - counted > LONGEST_GAP_S * monitor.rate_hz:
                raise PhonokitError("Over a minute of sound was lost. Give the loop more time, or take a lighter plan.")
            while counted < lost:
                count = min(lost - counted, tick_samples)
                counted += count
                yield from monitor.skip(count)
                yield 0
            for at in range(0, len(data), tick_bytes):
                yield from monitor.push(data if len(data) <= tick_bytes else data[at : at + tick_bytes])
                yield 0
    finally:
        microphone.stop()
    yield from monitor.finish()
