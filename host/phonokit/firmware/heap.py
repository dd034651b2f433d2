"""How much heap a configuration needs on MicroPython, so that one which cannot fit is refused before it is copied.

The figures are from `benchmarks/heap.py`, which also says how far this estimate is off.
"""

from phonokit.firmware.config_keys import Values
from phonokit.firmware.configuration import Prepared, StoredConfig, merge, prepare
from phonokit.firmware.presets import BoardFacts
from phonokit.link.ports import DeviceError
from phonokit_core import plan
from phonokit_device.microphones.base import RP2_FLASH_MS
from phonokit_models import SMALL_TRACK

HEAP_KEYS = {"bluetooth", "sensor", "buffer_ms", "log"}  # These change the need for heap, and yet need no new plan.

# For each method, the KB of heap in use with one channel, apart from the plan's own size and a network's streams;
# what each further channel adds; and what its loops add when they are viper, and not DSP instructions.
_METHODS_KB = {
    "": (69, 0, 0),
    "track": (112, 11, 9),
    "wavelet": (197, 0, 3),
    "cwt": (109, 0, 3),
    "envelope": (118, 0, 3),
    "spectral": (120, 0, 3),
}
_PAGED_COMMANDS_KB = 3  # What a board that pages leaves on its disk, besides the network's layers.
_ESP32_NATIVE_KB = 6  # An ESP32 keeps native code outside its heap. With DSP instructions, `track` has more than this.
_MICROPHONE_KB = 3  # Its driver, and the check that it is used.
_RADIO_KB = 15
_ESP32_RADIO_KB = 40  # NimBLE takes about this from the memory into which the heap would grow. It is not measured.
# With less than this to spare, paging is the better choice. Collecting garbage would cost more than it does, and a
# Bluetooth connection leaves the free heap in pieces.
SPARE_BYTES, _RADIO_SPARE_BYTES = 10 * 1024, 40 * 1024
_HEADROOM = 1.115  # Garbage needs room too.


def needed_bytes(prepared: Prepared, board: BoardFacts, pages: bool) -> int:
    """The heap that a configuration needs. For a method that is not in the table, only its plan is counted."""
    config, stored = prepared.stored["config"], prepared.stored
    first_kb, further_kb, viper_kb = _METHODS_KB.get(stored["runs"], _METHODS_KB[""])
    used_kb = first_kb + further_kb * (len(stored["columns"]) - 1)
    if board.is_esp32:
        used_kb -= _ESP32_NATIVE_KB if stored["runs"] == "track" else 0
    elif not board.dsp:
        used_kb += viper_kb
    if config["bluetooth"]:
        used_kb += _RADIO_KB
    if config["sensor"] in ("i2s", "adc"):
        used_kb += _MICROPHONE_KB
    if pages:
        used_kb -= _PAGED_COMMANDS_KB
    used = 1024 * used_kb + len(prepared.plan or b"")
    if stored["runs"] == "track" and prepared.plan:
        network = plan.decode([prepared.plan])["network"]
        used += len(stored["columns"]) * sum(stream["history"] + stream["size"] for stream in network["streams"])
        if pages:
            convolutions = [layer for layer in network["layers"] if layer["kind"] == "convolution"]
            sizes = [len(layer["weights"]) + 12 * len(layer["bias"]) for layer in convolutions]
            used -= sum(sizes) - max(sizes, default=0)
    i2s_bytes = 4 * stored["width"] if board.is_rp2 else 8
    frame_bytes = {"i2s": i2s_bytes, "adc": 2 * stored["width"]}.get(config["sensor"], 0)
    held_ms = config["buffer_ms"] + (RP2_FLASH_MS if board.is_rp2 and config["log"] != "off" else 0)
    used += frame_bytes * config["rate"] * held_ms // 1000
    used += min(12 * (config["rate"] - 1000) // 5, 8 * 1024)  # Longer blocks, and the resampler.
    outside_kb = _ESP32_RADIO_KB if board.is_esp32 and config["bluetooth"] else 0
    return round(used * _HEADROOM) + 1024 * outside_kb


def fits(prepared: Prepared, board: BoardFacts) -> bool:
    if board.family != "micropython" or not board.heap_bytes:
        return True
    return needed_bytes(prepared, board, True) <= board.heap_bytes


def with_fitting_model(old: StoredConfig | None, changes: Values, board: BoardFacts) -> Values:
    """The changes; and the small model too, if nobody has chosen a model, and `track` fits only with that one."""
    values, smaller = merge(old, changes, board), changes | {"model": SMALL_TRACK}
    if (values["method"], values["model"]) != ("track", "") or "model" in changes or board.newest_plan == 1:
        return changes
    if not board.heap_bytes or board.family != "micropython":
        return changes
    if fits(prepare(old, changes, board, recompile=True), board) or not fits(prepare(old, smaller, board), board):
        return changes
    return smaller


def with_paging(prepared: Prepared, pages: bool) -> Prepared:
    stored = {key: value for key, value in prepared.stored.items() if key != "pages"}
    return Prepared(stored | {"pages": True} if pages else stored, prepared.plan)


def needs_paging(prepared: Prepared, board: BoardFacts, device: str) -> bool:
    """Whether it fits only if the board reads weights and commands from flash. If not even then, it is refused."""
    if board.family != "micropython" or not board.heap_bytes:
        return False
    if not fits(prepared, board):
        config, needed = prepared.config, needed_bytes(prepared, board, True)
        raise DeviceError(
            f"The method {config['method']} with {len(prepared.stored['columns'])} channel(s) at {config['rate']} Hz "
            f"needs about {needed // 1024} KB of heap, and {device} has {board.heap_bytes // 1024} KB. "
            f"Choose model={SMALL_TRACK}, another method, fewer channels, log=off, bluetooth=off or compute=host."
        )
    spare_bytes = _RADIO_SPARE_BYTES if prepared.config["bluetooth"] else SPARE_BYTES
    return needed_bytes(prepared, board, False) + spare_bytes > board.heap_bytes
