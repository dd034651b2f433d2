"""The user's own addition to the application: `hook.py` in the board's home, whose `on_event` gets each event."""

import sys

from phonokit_device.app.faults import describe_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from phonokit_device.event import Event


class Hook:
    """It is imported once, when the board first listens. `problem` says how it has failed, which stops nothing."""

    def __init__(self, home: str, after_hang: bool) -> None:
        self.problem, self._failures = "", 0
        self._on_event: Callable[[Event], object] | None = None
        if after_hang:
            self.problem = "hook.py is left out until the next reset, since the board hung. Keep on_event short."
            return
        sys.modules.pop("hook", None)
        sys.path.insert(1, home)  # After the runtime's own folder.
        try:
            self._on_event = __import__("hook").on_event
        except (Exception, SystemExit) as error:  # noqa: BLE001
            self.problem = f"hook.py did not load: {describe_error(error)}. Correct it, and reset the board."
        finally:
            sys.path.remove(home)

    def call(self, event: "Event") -> None:
        try:
            if self._on_event:
                self._on_event(event)
        except (Exception, SystemExit) as error:  # noqa: BLE001
            self._failures += 1
            self.problem = f"hook.py failed {self._failures} time(s), last with {describe_error(error)}. Correct it."
