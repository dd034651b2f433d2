"""The emulated board's boot.py for power cuts: it mounts the disk again, on a block device that notes each write.

The journal lies in the memory that the host shares: its length, the disk as it first was, and then the writes.
"""

import builtins
import os
import struct

import _disk
import uctypes
import vfs

DISK = memoryview(uctypes.bytearray_at(0x21000000, 2 << 20))
JOURNAL = memoryview(uctypes.bytearray_at(0x21400000, 12 << 20))
sound = [None]


def noting_open(path, *mode, real=open):
    file = real(path, *mode)
    if path.endswith("input.wav"):
        sound[0] = file
    return file


class Disk:
    def __init__(self):
        self.readblocks, self.ioctl = _disk.readblocks, _disk.ioctl

    def writeblocks(self, block, data, at=0):
        at, end = at + (block << 12), struct.unpack_from("<I", JOURNAL)[0]
        heard = sound[0].tell() if sound[0] else 0
        struct.pack_into("<III", JOURNAL, end, at, len(data), heard)
        # Assigning to a slice moves all that lies behind it, so the slice is taken first.
        JOURNAL[end + 12 : end + 12 + len(data)][:] = DISK[at : at + len(data)][:] = data
        struct.pack_into("<I", JOURNAL, 0, end + 12 + len(data))


if not struct.unpack_from("<I", JOURNAL)[0]:
    JOURNAL[4 : 4 + len(DISK)] = DISK
    struct.pack_into("<I", JOURNAL, 0, 4 + len(DISK))
builtins.open = noting_open
vfs.umount("/")
vfs.mount(vfs.VfsLfs2(Disk(), mtime=False), "/")
os.chdir("/")
