"""A simulated device's process, on the far end of a pseudo-terminal that the host opens like any serial port."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from phonokit import DeviceError, PhonokitError
from phonokit.firmware.config_keys import Values
from phonokit.link.ports.counters import CounterFile

FAULT_STATUS = 70  # An emulator that ends with this has found a fault, and is not started again.
_SHORTEST_LIFE_S = 3  # A process that keeps ending sooner than this is not started again.
_TRIES = 2


class Process:
    """It is started again when it ends, as a service would be. The port outlasts that.

    `command` may be a function of the file to which an emulator writes its counters.
    """

    def __init__(
        self, stack: ExitStack, command: list[str] | Callable[[Path], list[str]], config: Values, **options: Any
    ) -> None:
        if os.name != "posix":
            raise DeviceError("Simulated devices need Linux or macOS. On Windows, run phonokit under WSL.")
        import tty

        self.config = config
        self.attach(None)
        self._line, far = os.openpty()
        tty.setraw(far)
        os.set_blocking(self._line, False)
        stack.callback(os.close, far)  # Kept open, or the device would see a hang-up whenever no host has the port.
        self.port = os.ttyname(far)
        self._errors = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self.counters = CounterFile(self.port)
        counters_path = stack.enter_context(self.counters.created())
        self._command = command(counters_path) if callable(command) else command
        self._options: dict[str, Any] = {"stdin": self._line, "stdout": self._line} | options
        self._closing, self._started, self._failed = threading.Event(), threading.Event(), threading.Event()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()
        self._started.wait()
        stack.push(self._close)

    def attach(self, radio: Any) -> None:
        self.radio, self.bus = radio, radio and radio.bus

    @property
    def pid(self) -> int:
        return self._process.pid

    def cut_power(self) -> None:
        with self._lock:
            self._started.clear()
            self._process.kill()
        self._started.wait()

    def wait(self) -> None:
        self._failed.wait()
        self.check()

    def check(self) -> None:
        if self._failed.is_set():
            raise DeviceError("The simulated device stopped.")

    def _supervise(self) -> None:
        failures = 0
        try:
            while failures < _TRIES:
                with self._lock:
                    if self._closing.is_set():
                        return
                    # In a session of its own, so that Ctrl-C reaches only its owner, which then ends it in order.
                    self._process = subprocess.Popen(
                        ending_with_parent(self._command), stderr=self._errors, start_new_session=True, **self._options
                    )
                    began = time.monotonic()
                    self._started.set()
                crashed = self._process.wait() > 0 and time.monotonic() - began < _SHORTEST_LIFE_S
                failures = _TRIES if self._process.returncode == FAULT_STATUS else failures + 1 if crashed else 0
        finally:
            self._failed.set()
            self._started.set()
            os.close(self._line)

    def _close(self, kind: object, error: BaseException | None, trace: object) -> None:
        """If the device's process died, the error ends with that one's last words. A fault is never passed over."""
        failed = self._failed.is_set()
        with self._lock:
            self._closing.set()
            self._process.terminate()
        self._thread.join(3)
        self._process.kill()
        self._thread.join()
        if failed and (isinstance(error, DeviceError) or (not error and self._process.returncode == FAULT_STATUS)):
            self._errors.seek(0)
            last = self._errors.read().decode(errors="replace").strip().splitlines() or ["it gave no reason."]
            raise DeviceError(f"The simulated device stopped: {last[-1]}") from error


@contextmanager
def state_folder(state: Path | None) -> Iterator[Path]:
    """The given one, which only one device may use at a time, or a temporary one."""
    if state is None:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
        return
    import fcntl

    with ExitStack() as stack:
        try:
            state.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context((state / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            raise PhonokitError(
                f"{state} is in use by another emulator, or cannot be written. Give another."
            ) from error
        yield state.absolute()


def ending_with_parent(command: list[str]) -> list[str]:
    """On Linux, the process then ends with its owner, even one that is killed."""
    return (
        ["setpriv", "--pdeathsig", "KILL", *command] if sys.platform == "linux" and shutil.which("setpriv") else command
    )
