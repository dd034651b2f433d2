"""What a MicroPython board does when its runtime has crashed: it notes why, and resets."""

import select
import sys

from phonokit_device.app import storage
from phonokit_device.app.boards import CRASHED, RESTART_FILE
from phonokit_device.app.faults import describe_error, traceback

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_device.protocols import Board

_SOON_MS = 60_000
_PAUSE_MS, _LONG_PAUSE_MS = 500, 30_000  # A board that keeps crashing must leave `flash` the time to get in.


def restart(board: "Board", error: Exception) -> None:
    """Returns only if a host asks for the REPL, as mpremote does."""
    try:
        storage.save(board.home + RESTART_FILE, (CRASHED % describe_error(error)).encode())
    except OSError:  # A full disk must not keep the board from listening again.
        pass
    print("\n".join(traceback(error)))
    poll, heard = select.poll(), b""
    poll.register(sys.stdin, select.POLLIN)
    end_ms = board.now_ms() + (_LONG_PAUSE_MS if board.restart and board.now_ms() < _SOON_MS else _PAUSE_MS)
    while board.now_ms() < end_ms:
        board.feed_watchdog()
        if poll.poll(100):
            heard = heard[-1:] + sys.stdin.buffer.read(1)
            if heard == b"\r\x03":
                return
    board.reset()
