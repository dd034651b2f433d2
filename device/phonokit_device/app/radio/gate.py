"""What stands between the air and a session, from one HELLO to the next: the key's proof, and the frames' encryption.

Nothing is negotiated. The radio has one kind of encryption, and a host that proves the key for another is refused.
Where frames are encrypted, the proof alone unlocks nothing: the first authentic frame does.
"""

import json
import os
from binascii import hexlify

from phonokit_core.errors import PhonokitError
from phonokit_core.wire import link, proofs
from phonokit_core.wire.cipher import Cipher

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

    from phonokit_core.wire.cipher import Cbc
    from phonokit_core.wire.frames import Frame

    Unlock = Callable[[Callable[..., bytes] | None], None]  # It gets the encoder for frames, if they are encrypted.

# A host that is at work sends a frame at least every second. Anyone can forge a plain HELLO, so that counts only after
# this much silence, when it may be from a host that has lost the session's keys.
_SILENCE_MS = 3000


class Gate:
    """`welcome` is the payload that answers the HELLO."""

    def __init__(
        self,
        encryption: str,
        cbc: "Cbc | None",
        now_ms: "Callable[[], int]",
        nonce: bytes,
        about: "dict[str, object]",
        on_unlock: "Unlock",
    ) -> None:
        self._encryption, self._cbc, self._now_ms, self._on_unlock = encryption, cbc, now_ms, on_unlock
        self._challenge = os.urandom(proofs.CHALLENGE_SIZE)
        about["challenge"] = hexlify(self._challenge).decode()
        self.welcome = nonce + json.dumps(about).encode()
        self._cipher: Cipher | None = None
        self._encrypting, self._heard_ms = False, 0

    def unlock(self, key: bytes, payload: bytes) -> bytes:
        """Check the host's proof, and give the device's."""
        welcome = self.welcome
        challenge, self._challenge, self.welcome = self._challenge, b"", b""  # One try for each.
        nonce, given = payload[: proofs.CHALLENGE_SIZE], payload[proofs.CHALLENGE_SIZE :]
        if self._encryption == "missing":
            raise PhonokitError(
                "This firmware has no cryptolib and cannot pair, so Bluetooth would carry your data unencrypted. "
                "Use USB, install a firmware that has cryptolib, or set encryption=off over USB."
            )
        valid = bool(challenge and key)
        if valid and self._encryption == "frames":
            if proofs.same(given, proofs.proof(key, proofs.HOST, challenge, nonce)):
                raise PhonokitError(
                    "The device encrypts its frames, and the host did not agree to. Update phonokit on this computer. "
                    "If it is up to date, someone may be interfering with the radio."
                )
            key = proofs.bound_key(key, welcome)
        if not (valid and proofs.same(given, proofs.proof(key, proofs.HOST, challenge, nonce))):
            raise PhonokitError("The key is wrong. Plug the device in by USB once, and run phonokit pair.")
        if self._cbc and self._encryption == "frames":
            self._cipher = Cipher(self._cbc, key, nonce, proofs.DEVICE, proofs.HOST)
        else:
            self._on_unlock(None)
        return proofs.proof(key, proofs.DEVICE, challenge, nonce)

    def admit(self, received: "Iterable[Frame]") -> "Iterator[Frame]":
        """Those of a decoder's frames that the link may see."""
        cipher = self._cipher
        for frame in received:
            if cipher and (inner := cipher.decode(frame)):
                if not self._encrypting:
                    self._encrypting = True
                    self._on_unlock(cipher.encode)
                self._heard_ms = self._now_ms()
                yield inner
            elif not self._encrypting or self._greets_after_silence(frame):
                yield frame

    def _greets_after_silence(self, frame: "Frame") -> bool:
        return bool(frame.kind == link.HELLO and self._now_ms() - self._heard_ms >= _SILENCE_MS)
