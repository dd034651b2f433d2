"""The watchdog of the RP2040, the RP2350 and the ESP32 family, which resets a board that hangs.

Other ports have one too, but it cannot be stopped, and would reset the board while someone works at its REPL.
"""

import sys

import machine

_TIMEOUT_MS = 8000  # An RP2040 takes little more.
_ESP32_NEVER_MS = 1 << 29  # Six days. Its watchdog cannot be stopped either, but can be set anew.
_RP2_CONTROL, _RP2_REASON, _RP2_SCRATCH4 = 0x00, 0x08, 0x1C
_RP2_RAN_OUT, _RP2_ARMED = 1, 0x6AB73121  # The SDK also resets on purpose through the watchdog, but without this mark.


def rp2_address(machine_name: str) -> int:
    return 0x400D8000 if "RP2350" in machine_name else 0x40058000


class Watchdog:
    """`expired` says whether it was this that last reset the board."""

    def __init__(self) -> None:
        if sys.platform == "rp2":
            self._base = base = rp2_address(sys.implementation._machine)
            armed = machine.mem32[base + _RP2_SCRATCH4] == _RP2_ARMED
            self.expired = bool(armed and machine.mem32[base + _RP2_REASON] & _RP2_RAN_OUT)
        else:
            self.expired = machine.reset_cause() == machine.WDT_RESET
        self.feed = machine.WDT(timeout=_TIMEOUT_MS).feed

    def release(self) -> None:
        if sys.platform == "rp2":
            machine.mem32[self._base + _RP2_CONTROL] = machine.mem32[self._base + _RP2_SCRATCH4] = 0
        else:
            machine.WDT(timeout=_ESP32_NEVER_MS)
