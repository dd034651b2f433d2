"""How much heap a configuration needs on MicroPython, so that one which cannot fit is refused before it is copied.

The figures are from `benchmarks/heap.py`, which also says how far this estimate is off.
"""

from phonokit.deploy.document import Prepared
from phonokit.deploy.presets import BoardFacts
from phonokit.ports import DeviceError
from phonokit_device.boards import SHORT_HEAP_BYTES

# KB that are alive with one channel, apart from the plan's own size; for each further channel; and what the method's
# loops take more as viper than with DSP instructions.
_METHODS_KB = {
    "": (48, 0, 0),
    "track": (86, 18, 8),
    "wavelet": (171, 0, 3),
    "cwt": (82, 0, 3),
    "envelope": (94, 0, 3),
    "spectral": (96, 0, 3),
}
_PAGED_KB = 27.4  # What `track` keeps on the disk.
_RADIO_KB = 10
_HEADROOM = 1.115  # Garbage needs room too.


def needed_bytes(prepared: Prepared, pages: bool = False, dsp: bool = True) -> int:
    """Of a method that is not in the table, only its plan is counted."""
    config, document = prepared.document["config"], prepared.document
    first_kb, further_kb, viper_kb = _METHODS_KB.get(document["runs"], _METHODS_KB[""])
    alive_kb = first_kb + further_kb * (len(document["columns"]) - 1) + viper_kb * (not dsp)
    alive_kb += _RADIO_KB * config["bluetooth"]
    alive: float = 1024 * alive_kb + len(prepared.plan or b"")
    if pages and document["runs"] == "track" and prepared.plan:
        alive -= 1024 * _PAGED_KB
    frame_bytes = {"i2s": 8, "adc": 2 * document["width"]}.get(config["sensor"], 0)
    alive += frame_bytes * config["rate"] * config["buffer_ms"] // 1000
    alive += min(12 * (config["rate"] - 1000) // 5, 8 * 1024)  # Longer blocks, and the resampler.
    return round(alive * _HEADROOM)


def check_fit(prepared: Prepared, board: BoardFacts, device: str) -> None:
    if board.family != "micropython" or not board.heap_bytes:
        return
    if (needed := needed_bytes(prepared, board.heap_bytes < SHORT_HEAP_BYTES, board.dsp)) > board.heap_bytes:
        config = prepared.config
        raise DeviceError(
            f"The method {config['method']} with {len(prepared.document['columns'])} channel(s) at {config['rate']} Hz "
            f"needs about {needed // 1024} KB of heap, and {device} has {board.heap_bytes // 1024} KB. "
            "Choose another method, fewer channels, bluetooth=off or compute=host."
        )
