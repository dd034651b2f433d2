"""How much heap a configuration needs on MicroPython, so that one which cannot fit is refused before it is copied.

The figures are from `benchmarks/heap.py`, which also says how far this estimate is off.
"""

from phonokit.deploy.document import Prepared
from phonokit.deploy.presets import BoardFacts
from phonokit.ports import DeviceError
from phonokit_device.boards import SHORT_HEAP_BYTES

# KB that are alive with one channel, apart from the plan's own size; and for each further channel.
_METHODS_KB = {
    "": (52, 0),
    "track": (86, 19),
    "wavelet": (181, 0),
    "cwt": (96, 0),
    "envelope": (104, 0),
    "spectral": (106, 0),
}
_PAGED_TRACK_KB = 82  # With its plan, whose layers are on the disk.
_RADIO_KB = 11
_HEADROOM = 1.12  # Garbage needs room too.


def needed_bytes(prepared: Prepared, pages: bool = False) -> int:
    config, document = prepared.document["config"], prepared.document
    first_kb, further_kb = _METHODS_KB[document["runs"]]
    alive = 1024 * first_kb + len(prepared.plan or b"")
    if pages and document["runs"] == "track":
        alive = 1024 * _PAGED_TRACK_KB + max(0, len(prepared.plan or b"") - 24 * 1024) // 2
    alive += 1024 * (further_kb * (len(document["columns"]) - 1) + _RADIO_KB * config["bluetooth"])
    frame_bytes = {"i2s": 8, "adc": 2 * document["width"]}.get(config["sensor"], 0)
    alive += frame_bytes * config["rate"] * config["buffer_ms"] // 1000
    alive += min(12 * (config["rate"] - 1000) // 5, 8 * 1024)  # Longer blocks, and the resampler.
    return round(alive * _HEADROOM)


def check_fit(prepared: Prepared, board: BoardFacts, device: str) -> None:
    if board.family != "micropython" or not board.heap_bytes:
        return
    if (needed := needed_bytes(prepared, board.heap_bytes < SHORT_HEAP_BYTES)) > board.heap_bytes:
        config = prepared.config
        raise DeviceError(
            f"The method {config['method']} with {len(prepared.document['columns'])} channel(s) at {config['rate']} Hz "
            f"needs about {needed // 1024} KB of heap, and {device} has {board.heap_bytes // 1024} KB. "
            "Choose another method, fewer channels, bluetooth=off or compute=host."
        )
