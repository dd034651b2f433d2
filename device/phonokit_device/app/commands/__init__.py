"""What a wearable does for its host. docs/protocol.md has the messages.

A command takes the wearable, the session and the payload. If it has an answer, it gives a task, as `session` says.
"""

from phonokit_core.wire import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ANSWER_BYTES = 512  # The link keeps four messages in the heap.


def answer(data: bytes) -> "Any":
    """In small pieces, which fit the holes of a full heap."""
    for at in range(0, len(data), ANSWER_BYTES // 4):
        yield messages.DATA, data[at : at + ANSWER_BYTES // 4]
