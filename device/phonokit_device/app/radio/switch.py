"""Turns the radio on and off as the configuration asks, and tries again where that can help."""

from phonokit_core import loading
from phonokit_device.app.session import Session, explain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_RETRY_MS = 60_000


class Switch:
    """`problem` says why there is no radio, if one is wanted."""

    def __init__(self, runtime: "Any", identity: "Any") -> None:
        self._runtime, self._identity = runtime, identity
        self._radio: Any = None
        self._wanted: dict[str, Any] | None = None
        self._due_ms, self.problem = 0, ""

    def want(self, config: "dict[str, Any]") -> None:
        names = ("name", "profile", "heart_rate_service", "encryption", "battery")
        wanted = {name: config[name] for name in names} if config["bluetooth"] else {}
        self._wanted = wanted if wanted != (self._radio.settings if self._radio else {}) else None
        self._due_ms, self.problem = 0, ""

    def step(self) -> "Any":
        """Gives the radio, if there is one. It changes only once no host is using it."""
        in_use = self._radio and self._runtime.sessions[-1].unlocked
        if self._wanted is not None and not in_use and self._runtime.board.now_ms() >= self._due_ms:
            self._change(self._wanted)
        if self._radio:
            self._radio.step()
        return self._radio

    def _change(self, wanted: "dict[str, Any]") -> None:
        board, sessions = self._runtime.board, self._runtime.sessions
        radio, self._radio, self._wanted, self.problem = self._radio, None, None, ""
        if radio:
            sessions.pop()
            radio.close()
        try:
            if wanted:
                self._radio = loading.load(board.RADIO)(board, wanted, self._identity())
                sessions.append(Session(self._runtime, self._radio))
        except Exception as error:  # noqa: BLE001 (the log matters more than the radio)
            self.problem = explain(error)
            if board.linux:  # BlueZ may come up after this service. An attempt can block, so they grow rarer.
                self._wanted, self._due_ms = wanted, board.now_ms() + min(board.now_ms(), _LONGEST_RETRY_MS)
