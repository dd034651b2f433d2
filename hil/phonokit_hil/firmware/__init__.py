"""Builds MicroPython for the emulated boards, from pinned sources. No firmware is kept in the repository."""

from phonokit_hil.firmware.qemu import firmware

__all__ = ["firmware"]
