"""AES for `cipher` on CPython: the host's, and a Linux board's. MicroPython has its own."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes


def cbc(key: bytes, iv: bytes | bytearray, blocks: bytearray | memoryview, encrypt: bool) -> None:
    cipher = Cipher(algorithms.AES(key), modes.CBC(bytes(iv)))
    blocks[:] = (cipher.encryptor() if encrypt else cipher.decryptor()).update(bytes(blocks))
