"""The key: set by wire, and proved over the air."""

from phonokit_core import checksummed
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import proofs
from phonokit_device.app import storage
from phonokit_device.app.commands import answer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_device.app.session import Session
    from phonokit_device.app.wearable import Wearable
    from phonokit_device.protocols import Task


def unlock(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    if not session.gate:
        raise PhonokitError("There is no challenge to answer. Only a greeting over Bluetooth gives one.")
    return answer(session.gate.unlock((wearable.identity() or b"")[proofs.ID_SIZE :], payload))


def key(wearable: "Wearable", session: "Session", payload: bytes) -> "Task":
    """The host offers an id and a key. The device keeps any id that it has, and its key too unless told not to."""
    if len(payload) != 1 + proofs.ID_SIZE + proofs.KEY_SIZE:
        raise PhonokitError("The key has the wrong length. Put the same version of phonokit on both ends.")
    identity = wearable.identity()
    if not identity or payload[0]:
        identity = (identity or payload[1:])[: proofs.ID_SIZE] + payload[1 + proofs.ID_SIZE :]
        storage.save(wearable.board.home + "/identity", checksummed.pack(checksummed.IDENTITY, identity))
        if wearable.radio:
            wearable.radio.drop_host()  # Whoever came with the old key must start afresh.
    return answer(identity)
