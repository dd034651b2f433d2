"""A `Wearable`'s handlers for its host's messages. They stand apart from it so that a board can unload them.

Each takes the wearable, the session and the payload. If it has an answer, it gives a `Task`.
"""

from phonokit_core.wire import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_device.protocols import Task

ANSWER_BYTES = 512  # The link keeps four messages in the heap.


def answer(data: bytes) -> "Task":
    """In small pieces, which fit the holes of a full heap."""
    for at in range(0, len(data), ANSWER_BYTES // 4):
        yield messages.DATA, data[at : at + ANSWER_BYTES // 4]
