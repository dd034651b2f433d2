"""Any MicroPython board with the viper emitter, reached over the serial line of its REPL."""
# mypy: disable-error-code="attr-defined, union-attr"

import gc
import os
import select
import sys
import time

import micropython

from phonokit_core.loading import load
from phonokit_device.app.boards import REPLAY_HEAP_BYTES, RESTART_FILE, SHORT_HEAP_BYTES, WiredPort
from phonokit_device.app.boards.small_heap import SmallHeapBoard
from phonokit_device.app.runtime import Runtime
from phonokit_device.kernels import variants

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The heap is never compacted, and is collected only when full. By then lasting objects lie strewn all over it, and
# no table or frame fits in one piece. So collect very often while they are being made.
_LOADING_BYTES = 1024
_CTRL_C, _RETURN = 3, 13
_HOST_GONE_MS = 3000


class Console(WiredPort):
    """Byte 3 is data here. Only where a frame should begin is it Ctrl-C: after a return, as mpremote sends it, or alone
    once the host has gone. Nothing more is read then, so that what follows reaches the REPL.
    """

    def __init__(self, now_ms: "Callable[[], int]") -> None:
        self.poll = select.poll()
        self.poll.register(sys.stdin, select.POLLIN)
        self.write, self._read = sys.stdout.buffer.write, sys.stdin.buffer.readinto
        self._now_ms, self._byte = now_ms, bytearray(1)
        self._between, self._returned, self._heard_ms = True, False, -_HOST_GONE_MS

    def is_quiet(self) -> bool:
        for _ in self.poll.ipoll(0):
            return False
        return True

    def end_frame(self, whole: bool) -> None:
        self._between, self._returned = True, False
        if whole:
            self._heard_ms = self._now_ms()

    def readinto(self, buffer: memoryview, blocking: bool) -> int:
        count, byte = 0, self._byte
        while count < len(buffer):
            if blocking and not self._between:
                return count + int(self._read(buffer[count:]))
            if self.is_quiet():
                break
            self._read(byte)
            if self._between:
                if byte[0] == _CTRL_C and (self._returned or self._now_ms() - self._heard_ms >= _HOST_GONE_MS):
                    raise KeyboardInterrupt
                self._between = self._returned = byte[0] == _RETURN
            if not self._between:
                buffer[count] = byte[0]
                count += 1
        return count


class Board(SmallHeapBoard):
    RADIO = "phonokit_device.app.radio.micropython.Stack"

    def __init__(self, home: str, slot: str, trial: bool, failure: str) -> None:
        self._console = Console(self.now_ms)
        super().__init__([self._console], home, slot, trial, failure)
        if sys.platform == "qemu":
            self.preset_path = "/rom/preset.json"
        self.ticks_us = time.ticks_us
        self._ms, self._then_ms = 0, time.ticks_ms()
        self._ticks, self._then = 0, time.ticks_cpu()
        # On an ESP32, this shrinks once the radio has taken its share.
        self._heap_bytes = gc.mem_alloc() + gc.mem_free()
        self.paging = self.short_of_heap = self._heap_bytes < SHORT_HEAP_BYTES
        self.pages_replays = self._heap_bytes < REPLAY_HEAP_BYTES
        try:
            with open(self.home + RESTART_FILE) as file:
                self.restart = file.read()
            os.remove(self.home + RESTART_FILE)
        except OSError:
            pass
        self._network = "viper and DSP" if variants.find("dsp") else "viper"
        self.keep_loaded()

    def describe(self) -> "dict[str, object]":
        return {
            "family": "micropython",
            "board": sys.implementation._machine,
            "interpreter": "MicroPython " + ".".join(str(part) for part in sys.implementation.version[:3]),
            "kernels": "viper",
            "network": self._network,
            "heap_bytes": self._heap_bytes,
        }

    def now_ms(self) -> int:
        now = time.ticks_ms()
        self._ms += time.ticks_diff(now, self._then_ms)
        self._then_ms = now
        return self._ms

    def wait(self, ms: int) -> None:
        self.feed_watchdog()
        self.busy_ticks()  # Often enough that the counter cannot wrap unseen.
        self._console.poll.ipoll(ms)

    def collect_often(self, active: bool) -> None:
        self.feed_watchdog()
        gc.collect()
        # The threshold also counts the frames of calls, which are freed at once, and are over half of all that is
        # allocated. So part of the heap stays clear.
        gc.threshold(_loading_bytes(self._heap_bytes) if active else gc.mem_free() * 3 // 2)

    def release(self) -> None:
        """Stop the watchdog, if there is one."""

    def busy_ticks(self) -> int:
        now = time.ticks_cpu()
        self._ticks += time.ticks_diff(now, self._then)
        self._then = now
        return self._ticks

    def battery_percent(self, source: str) -> int:
        from phonokit_device.microphones.pins import battery_percent

        return battery_percent(source, self.microphone.battery_u16 if self.microphone else None)

    def reset(self) -> None:
        import machine

        machine.reset()


def _loading_bytes(heap_bytes: int) -> int:
    """A roomy heap can afford larger holes, and collecting it so often would take seconds."""
    return _LOADING_BYTES + max(0, heap_bytes - SHORT_HEAP_BYTES) // 4


def main(home: str, slot: str, trial: bool, failure: str) -> "str | None":
    micropython.kbd_intr(-1)
    gc.collect()
    gc.threshold(_loading_bytes(gc.mem_alloc() + gc.mem_free()))
    board = None
    try:
        kind = load("phonokit_device.app.boards.rp2_esp32.WatchedBoard") if sys.platform in ("rp2", "esp32") else Board
        board = kind(home, slot, trial, failure)
        return Runtime(board).serve()
    except KeyboardInterrupt:
        return None
    except Exception as error:
        if not board or board.trial:  # A reset would not help; and `boot` goes back from a trial by itself.
            raise
        board.unload()  # Perhaps it was the heap that ran out.
        load("phonokit_device.app.boards.crash.restart")(board, error)
        return None
    finally:
        if board:
            board.release()
        gc.threshold(-1)
        micropython.kbd_intr(_CTRL_C)
