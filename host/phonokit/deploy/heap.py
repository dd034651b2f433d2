"""How much heap a configuration needs on MicroPython, so that one which cannot fit is refused before it is copied.

The figures are from `benchmarks/heap.py`, which also says how far this estimate is off.
"""

from phonokit.deploy.document import Prepared
from phonokit.deploy.presets import BoardFacts
from phonokit.ports import DeviceError

# KB that are alive with one channel, apart from the plan's own size; and for each further channel.
_METHODS_KB = {
    "": (57, 0),
    "track": (115, 25),
    "wavelet": (198, 0),
    "cwt": (109, 0),
    "envelope": (119, 0),
    "spectral": (121, 0),
}
_RADIO_KB = 11
_HEADROOM = 1.08  # Garbage needs room too.


def needed_bytes(prepared: Prepared) -> int:
    config, document = prepared.document["config"], prepared.document
    first_kb, further_kb = _METHODS_KB[document["runs"]]
    alive = 1024 * (first_kb + further_kb * (len(document["columns"]) - 1) + _RADIO_KB * config["bluetooth"])
    frame_bytes = {"i2s": 8, "adc": 2 * document["width"]}.get(config["sensor"], 0)
    alive += len(prepared.plan or b"") + frame_bytes * config["rate"] * config["buffer_ms"] // 1000
    return round(alive * _HEADROOM)


def check_fit(prepared: Prepared, board: BoardFacts, device: str) -> None:
    if board.family == "micropython" and board.heap_bytes and (needed := needed_bytes(prepared)) > board.heap_bytes:
        config = prepared.config
        raise DeviceError(
            f"The method {config['method']} with {len(prepared.document['columns'])} channel(s) at {config['rate']} Hz "
            f"needs about {needed // 1024} KB of heap, and {device} has {board.heap_bytes // 1024} KB. "
            "Choose another method, fewer channels, bluetooth=off or compute=host."
        )
