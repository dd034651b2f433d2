"""How each end proves over the air that it knows the key: HMAC-SHA-256 of a fresh number from each."""

from hashlib import sha256

ID_SIZE = 4
KEY_SIZE = 32
CHALLENGE_SIZE = 16
HOST, DEVICE = b"phonokit host", b"phonokit device"


def hmac(key: bytes, message: bytes) -> bytes:
    """RFC 2104, for a key of at most 64 bytes. MicroPython has no `hmac`."""
    for pad in (0x36, 0x5C):
        message = sha256(bytes(byte ^ pad for byte in key + bytes(64 - len(key))) + message).digest()
    return message


def proof(key: bytes, role: bytes, challenge: bytes, nonce: bytes) -> bytes:
    return hmac(key, role + challenge + nonce)


def same(first: bytes, second: bytes) -> bool:
    """In a time that does not tell where they differ."""
    return not sum(a ^ b for a, b in zip(first, second)) and len(first) == len(second)
