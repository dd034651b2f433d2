"""A child process on the far end of a pseudo-terminal, which the host opens like any serial port."""

import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from phonokit import DeviceError


@contextmanager
def child(command: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """If the device fails because the process died, the error ends with the process's last words."""
    with tempfile.TemporaryFile() as errors, subprocess.Popen(command, stderr=errors, **options) as process:
        try:
            yield process
        except DeviceError as error:
            if _ended(process):
                raise DeviceError(f"The simulated device stopped: {_last_line(errors)}") from error
            raise
        finally:
            process.kill()


@contextmanager
def terminal() -> Iterator[tuple[int, str, Callable[[], None]]]:
    """The device's descriptor, the host's path, and a function that hands the descriptor over to a started child."""
    if os.name != "posix":
        raise DeviceError("Simulated devices need Linux or macOS. On Windows, run phonokit under WSL.")
    import tty

    near, far = os.openpty()
    tty.setraw(far)
    # `far` stays open here, or the child would see a hang-up before the host opens the port.
    with os.fdopen(near, "rb", 0) as device_end, os.fdopen(far, "rb", 0):
        yield near, os.ttyname(far), device_end.close


def _ended(process: subprocess.Popen[bytes]) -> bool:
    try:
        process.wait(0.5)
    except subprocess.TimeoutExpired:
        return False
    return True


def _last_line(errors: IO[bytes]) -> str:
    errors.seek(0)
    return (errors.read().decode(errors="replace").strip().splitlines() or ["it gave no reason."])[-1]
