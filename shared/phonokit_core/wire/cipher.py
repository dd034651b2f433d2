"""Frames inside frames, encrypted and authenticated with AES_128_CBC_HMAC_SHA_256 (RFC 7518, section 5.2.3).

Rules:
- Each direction has keys of its own, so a frame that is sent back to its sender fails.
- Each frame has a number of 64 bits that is never used again, not even when `link` repeats a message. A receiver takes
  only a higher number than the last, so a frame that is replayed, or overtaken, is as good as lost.
- Nothing is decrypted before its tag has been checked.

AES is the platform's: `cbc(key, iv, blocks, encrypt)` changes a buffer of whole blocks in place.
"""

import struct

from phonokit_core.wire import frames, proofs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Cbc = Callable[[bytes, bytes | bytearray, bytearray | memoryview, bool], None]

_BLOCK = 16
_TAG_SIZE = 16
_NUMBER_SIZE = 8
_HEAD_SIZE = 3  # Kind, sequence number and handled.
# The most that a message may hold if its encrypted frame is to be no longer than a plain one can be.
MAX_PAYLOAD = (frames.MAX_PAYLOAD - _NUMBER_SIZE - _TAG_SIZE) // _BLOCK * _BLOCK - _HEAD_SIZE - 1
MAX_GROWTH = _NUMBER_SIZE + _HEAD_SIZE + _BLOCK + _TAG_SIZE


class Aead:
    """The RFC's algorithm under one key of 32 bytes."""

    def __init__(self, cbc: "Cbc", key: bytes) -> None:
        self._cbc, self._pads, self._key = cbc, proofs.padded(key[:16]), key[16:]

    def iv(self, number: bytes) -> bytearray:
        """CBC needs one that nobody can predict. NIST SP 800-38A, appendix C, has it be an encrypted counter."""
        block = bytearray(bytes(_BLOCK - len(number)) + number)
        self._cbc(self._key, bytes(_BLOCK), block, True)
        return block

    def encrypt(self, iv: bytearray, associated: bytes, plaintext: bytes) -> bytearray:
        """The ciphertext, then its tag."""
        padding = _BLOCK - len(plaintext) % _BLOCK
        data = bytearray(plaintext + bytes((padding,)) * (padding + _TAG_SIZE))
        blocks = memoryview(data)[:-_TAG_SIZE]
        self._cbc(self._key, iv, blocks, True)
        data[-_TAG_SIZE:] = self._tag(iv, associated, blocks)
        return data

    def decrypt(self, iv: bytearray, associated: bytes, data: memoryview) -> "memoryview | None":
        """In place. None if the data is not authentic."""
        if len(data) < _BLOCK + _TAG_SIZE or len(data) % _BLOCK:
            return None
        blocks = data[:-_TAG_SIZE]
        if not proofs.same(self._tag(iv, associated, blocks), data[-_TAG_SIZE:]):
            return None
        self._cbc(self._key, iv, blocks, False)
        return blocks[: -blocks[-1]]

    def _tag(self, iv: bytearray, associated: bytes, blocks: memoryview) -> bytes:
        bits = struct.pack(">Q", 8 * len(associated))
        return proofs.padded_hmac(self._pads, associated, iv, blocks, bits)[:_TAG_SIZE]


class Cipher:
    """One end of one session. `key` is from `proofs.bound_key`, and `nonce` is the host's."""

    def __init__(self, cbc: "Cbc", key: bytes, nonce: bytes, own_role: bytes, other_role: bytes) -> None:
        self._sending = Aead(cbc, proofs.hkdf(key, nonce, own_role))
        self._receiving = Aead(cbc, proofs.hkdf(key, nonce, other_role))
        self._sent = 0
        self._last_received = bytes(_NUMBER_SIZE)

    def encode(self, kind: int, sequence: int, handled: int, payload: bytes = b"") -> bytes:
        """As `frames.encode`."""
        self._sent += 1
        number, aead = struct.pack(">Q", self._sent), self._sending
        data = aead.encrypt(aead.iv(number), number, bytes((kind, sequence, handled)) + payload)
        return frames.encode(frames.ENCRYPTED, 0, 0, number + data)

    def decode(self, frame: "frames.Frame") -> "frames.Frame | None":
        """The frame inside a decoder's frame, valid for as long as that one. None unless it is authentic and new."""
        number, aead = bytes(frame.payload[:_NUMBER_SIZE]), self._receiving
        if frame.kind != frames.ENCRYPTED or number <= self._last_received:  # Big-endian numbers sort as bytes.
            return None
        inner = aead.decrypt(aead.iv(number), number, frame.payload[_NUMBER_SIZE:])
        if inner is None or not _HEAD_SIZE <= len(inner) <= _HEAD_SIZE + frames.MAX_PAYLOAD:
            return None
        self._last_received = number
        return frames.Frame(frames.VERSION, inner[0], inner[1], inner[2], inner[_HEAD_SIZE:])
