"""The format of a device's configuration and key: four letters, a version, a CRC-32, and the content."""

import struct
from binascii import crc32

from phonokit_core.errors import PhonokitError

CONFIG = b"PKCF"
IDENTITY = b"PKID"
VERSION = 1
_HEADER = "<4sBI"
_HEADER_SIZE = 9


def pack(magic: bytes, content: bytes) -> bytes:
    return struct.pack(_HEADER, magic, VERSION, crc32(content)) + content


def unpack(magic: bytes, data: bytes) -> bytes:
    what = "configuration" if magic == CONFIG else "key"
    if data[:4] == magic and len(data) >= _HEADER_SIZE and data[4] > VERSION:
        raise PhonokitError(f"The device's {what} is from a later phonokit. Update phonokit, and flash again.")
    if data != pack(magic, data[_HEADER_SIZE:]):
        raise PhonokitError(f"The device's {what} is damaged. Flash the device again.")
    return data[_HEADER_SIZE:]
