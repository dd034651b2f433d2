"""The files on a CIRCUITPY drive that CircuitPython itself reads at its start, and that the user may have a part in."""

import re
from dataclasses import dataclass

from phonokit.link.discovery import NO_CONSOLE

SETTINGS = "settings.toml"
STACK_BYTES = 4096  # The runtime takes about 2,000. CircuitPython 9 gives 1,536 unless it is told otherwise.

_STACK_KEY = b"CIRCUITPY_PYSTACK_SIZE"
_HEAD = "# Written by phonokit flash.\n"
_FACTORY_CODE = b'print("Hello World!")'
_ROOMY_CHIPS = r"with (nRF52|rp2|sam[de]|M?IMXRT)"  # They have USB endpoints for two serial ports.


@dataclass(frozen=True)
class Script:
    """One that the board runs by itself. Of its `alternatives`, CircuitPython runs only the first that is there.

    A user's own does the same job if it has all the `words`.
    """

    name: str
    alternatives: tuple[str, ...]
    lines: str
    words: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def content(self) -> bytes:
        return f"{_HEAD}{self.lines}\n".encode()

    @property
    def advice(self) -> str:
        return f"End it with '{self.lines}'"

    def is_done_by(self, content: bytes) -> bool:
        code = re.sub(rb"#.*|\s", b"", content)
        return all(word.encode() in code for word in self.words)

    def may_replace(self, content: bytes) -> bool:
        """Whether the file holds nothing that the user wrote."""
        return content.strip() in (b"", _FACTORY_CODE, *(ours.content.strip() for ours in (_TWO_PORTS, _ONE_PORT)))


CODE = Script(
    "code.py",
    ("code.txt", "code.py", "main.py", "main.txt"),
    "import phonokit_boot; phonokit_boot.main('', 'circuitpython')",
    ("phonokit_boot",),
)
_TWO_PORTS = Script(
    "boot.py", ("boot.py", "boot.txt"), "import usb_cdc; usb_cdc.enable(console=True, data=True)", ("data=True",)
)
_ONE_PORT = Script(
    "boot.py",
    _TWO_PORTS.alternatives,
    f'import usb_cdc; usb_cdc.enable(console=False, data=True); print("{NO_CONSOLE}")',
    ("console=False", "data=True"),
    ("On this chip, the data port takes the place of the REPL's. To get the REPL back, delete boot.py and reset.",),
)


def boot_script(board: str) -> Script:
    """An ESP32-S2 or S3 has five IN endpoints. Two serial ports, the drive and USB's control need six, even with HID
    and MIDI off, and asking for too many ends in safe mode. One port in place of the other fits any chip.
    """
    return _TWO_PORTS if re.search(_ROOMY_CHIPS, board, re.IGNORECASE) else _ONE_PORT


def with_stack(settings: bytes) -> bytes:
    """The settings with a stack that is large enough, and every other byte as it was.

    CircuitPython takes the key's first line, reads nothing from the first table on, and ignores a quoted number.
    """
    readable = re.split(rb"(?m)^[ \t]*\[", settings)[0]
    found = re.search(rb"(?m)^[ \t]*" + _STACK_KEY + rb"[ \t]*=[ \t]*([^#\r\n]*?)[ \t]*(?=[#\r\n]|\Z)", readable)
    if not found:
        return b"%s = %d%s" % (_STACK_KEY, STACK_BYTES, b"\r\n" if b"\r\n" in settings else b"\n") + settings
    if re.fullmatch(rb"[1-9]\d{,8}|0x[0-9a-fA-F]{1,8}", found[1]) and int(found[1], 0) >= STACK_BYTES:
        return settings
    return b"%s%d%s" % (settings[: found.start(1)], STACK_BYTES, settings[found.end(1) :])
