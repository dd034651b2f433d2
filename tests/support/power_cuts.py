"""Every state in which a power cut could leave a simulated device, from a journal of its writes.

A state is the bytes of sound that had been read, the files under the runtime's home, and a function that lays the
state down in a folder for `emulate`.
"""

import pickle
import struct
from functools import partial
from pathlib import Path

from littlefs import LittleFS, UserContext

from phonokit.link.ports.repl import open_repl
from phonokit_hil.cortex_m4 import MEMORY
from phonokit_hil.memory import DISK_BYTES

JOURNALS = Path(__file__).with_name("journals")
_JOURNAL_AT = 4 << 20
_GEOMETRY = {"block_size": 4096, "block_count": 512, "read_size": 32, "prog_size": 32, "cache_size": 4096}


def start_journal(port):
    """For the Cortex-M4. The Linux runtime needs JOURNALS on its PYTHONPATH."""
    with open_repl(port) as repl:
        repl.write_file("/boot.py", (JOURNALS / "cortex_m4_boot.py").read_bytes())
        repl.start_runtime()


class _Disk(UserContext):
    """Remembers what it read of a folder until one of the blocks that it read that from changes."""

    def __init__(self, image):
        super().__init__(buffer=bytearray(image))
        self._touched, self._known = set(), {}

    def read(self, config, block, offset, size):
        self._touched.add(block)
        return super().read(config, block, offset, size)

    def change(self, place, data):
        self.buffer[place : place + len(data)] = data
        self._known = {name: entry for name, entry in self._known.items() if place >> 12 not in entry[0]}

    def files(self):
        def read(path):
            with system.open(path, "rb") as file:
                return file.read()

        (system := LittleFS(self, mount=False, **_GEOMETRY)).mount()
        files = {"active": read("/phonokit/active"), "main": read("/main.py")}
        for part in (files["active"].decode(), "log"):
            if part not in self._known:
                self._touched = set()
                paths = [f"{folder}/{name}" for folder, _, names in system.walk(f"/phonokit/{part}") for name in names]
                self._known[part] = self._touched, {path.removeprefix("/phonokit/"): read(path) for path in paths}
                self._touched = set()
            files |= self._known[part][1]
        return files


def cortex_m4_states(folder):
    """The power fails halfway through each write in turn, and after the last. Each time, the disk is mounted again."""
    journal = (folder / MEMORY).read_bytes()[_JOURNAL_AT:]
    disk, at = _Disk(journal[4 : 4 + DISK_BYTES]), 4 + DISK_BYTES

    def state(heard):
        image = bytes(disk.buffer)
        return heard, disk.files(), lambda folder: (folder / MEMORY).write_bytes(image)

    while at < struct.unpack_from("<I", journal)[0]:
        place, length, heard = struct.unpack_from("<III", journal, at)
        data, at = journal[at + 12 : at + 12 + length], at + 12 + length
        disk.change(place, data[: length // 2])
        yield state(heard)
        disk.change(place, data)
    yield state(0)


def linux_states(folder):
    files = {}
    with Path(f"{folder}.journal").open("rb") as journal:
        while journal.peek():
            heard, changes = pickle.load(journal)
            files = {name: content for name, content in (files | changes).items() if content is not None}
            yield heard, files, partial(_lay_down, files)


def _lay_down(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
