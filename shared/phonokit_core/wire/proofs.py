"""How each end proves over the air that it knows the key, and how further keys are derived from that one."""

from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Buffer

ID_SIZE = 4
KEY_SIZE = 32
CHALLENGE_SIZE = 16
HOST, DEVICE = b"phonokit host", b"phonokit device"


def padded(key: bytes) -> "list[bytes]":
    """HMAC's inner and outer key, from one of at most 64 bytes. Making them costs a board more than hashing a frame."""
    return [bytes(byte ^ pad for byte in key + bytes(64 - len(key))) for pad in (0x36, 0x5C)]


def padded_hmac(pads: "list[bytes]", *parts: "Buffer") -> bytes:
    inner = sha256(pads[0])
    for part in parts:
        inner.update(part)
    return sha256(pads[1] + inner.digest()).digest()


def hmac(key: bytes, message: bytes) -> bytes:
    """HMAC-SHA-256 (RFC 2104). MicroPython has no `hmac`."""
    return padded_hmac(padded(key), message)


def hkdf(key: bytes, salt: bytes, info: bytes) -> bytes:
    """The first 32 bytes of HKDF-SHA-256 (RFC 5869)."""
    return hmac(hmac(salt, key), info + b"\x01")


def bound_key(key: bytes, welcome: bytes) -> bytes:
    """What takes the key's place where frames are encrypted. The ends agree on it only if WELCOME came unchanged."""
    return hkdf(key, sha256(welcome).digest(), b"phonokit frames")


def proof(key: bytes, role: bytes, challenge: bytes, nonce: bytes) -> bytes:
    return hmac(key, role + challenge + nonce)


def same(first: "Buffer", second: "Buffer") -> bool:
    """In a time that does not tell where they differ."""
    return not sum(a ^ b for a, b in zip(first, second)) and len(first) == len(second)
