"""Turns the radio on and off as the configuration asks, and tries again where that can help."""

from phonokit_core import loading
from phonokit_device.app.session import explain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

    from phonokit_device.app.radio import Radio
    from phonokit_device.app.session import Session
    from phonokit_device.protocols import Board, Port

_LONGEST_RETRY_MS = 60_000


class Switch:
    """`problem` says why there is no radio, if one is wanted."""

    def __init__(
        self,
        board: "Board",
        sessions: "list[Session]",
        new_session: "Callable[[Port], Session]",
        identity: "Callable[[], bytes | None]",
    ) -> None:
        self._board, self._sessions, self._new_session, self._identity = board, sessions, new_session, identity
        self._radio: Radio | None = None
        self._wanted: dict[str, object] | None = None  # Empty for no radio, and None if there is nothing to change.
        self._due_ms, self.problem = 0, ""

    def want(self, config: "Mapping[str, object]") -> None:
        names = ("name", "profile", "heart_rate_service", "encryption", "battery")
        wanted = {name: config[name] for name in names} if config["bluetooth"] else {}
        running: Mapping[str, object] = self._radio.settings if self._radio else {}
        self._wanted = wanted if wanted != running else None
        self._due_ms, self.problem = 0, ""

    def step(self) -> "Radio | None":
        """Gives the radio, if there is one. It changes only once no host is using it."""
        in_use = self._radio and self._sessions[-1].unlocked
        if self._wanted is not None and not in_use and self._board.now_ms() >= self._due_ms:
            self._change(self._wanted)
        if self._radio:
            self._radio.step()
        return self._radio

    def _change(self, wanted: "dict[str, object]") -> None:
        board = self._board
        radio, self._radio, self._wanted, self.problem = self._radio, None, None, ""
        if radio:
            self._sessions.pop()
            radio.close()
        try:
            if wanted:
                self._radio = started = loading.load(board.RADIO)(board, wanted, self._identity())
                self._sessions.append(self._new_session(started))
        except Exception as error:  # noqa: BLE001 (the log matters more than the radio)
            self.problem = explain(error)
            if board.linux:  # BlueZ may come up after this service. An attempt can block, so they grow rarer.
                self._wanted, self._due_ms = wanted, board.now_ms() + min(board.now_ms(), _LONGEST_RETRY_MS)
