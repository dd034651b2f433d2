"""Hours of listening, as fast as a simulated device can: python benchmarks/soak.py linux|cortex-m4 [HOURS]

It fails if memory grows, a window is missing or wrong, or eight hours of events take more than 400 KB. The tick and
sample counters start just below 2^30 and 2^32.
"""

import csv
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import phonokit

HOURS = {"linux": 8.0, "cortex-m4": 1.0}
GROWTH_KB = {"linux": 1024, "cortex-m4": 2}
NIGHT_KB = 400
POINTS = 8
TRUE_BPM = (62, 79)  # Those of the simulated wearer.


def soak(kind: str, hours: float) -> bool:
    emulator: Any
    with phonokit.emulate(kind, speed=0, aged=True) as emulator, tempfile.TemporaryDirectory() as folder:
        memory_kb: list[float] = []
        with phonokit.open_device(emulator.port) as device:
            while len(memory_kb) < POINTS:
                time.sleep(2)
                heard_s = next(one.time_s for one in phonokit.stream(device) if isinstance(one, phonokit.Level))
                if heard_s >= 3600 * hours * (len(memory_kb) + 1) / POINTS:
                    memory_kb.append(_resident_kb(emulator.pid) if kind == "linux" else _heap_kb(device))
                    print(f"{heard_s / 3600:5.2f} h  {memory_kb[-1]:9.1f} KB", flush=True)
            pulled = phonokit.pull(folder, device)
        with Path(folder, "heart_rate.csv").open() as file:
            windows = list(csv.DictReader(file))
    good = sum(
        float(row["start_s"]) == 5 * number and TRUE_BPM[0] <= float(row["bpm"] or 0) <= TRUE_BPM[1]
        for number, row in enumerate(windows)
    )
    growth_kb = max(memory_kb) - memory_kb[0]
    night_kb = pulled.new_bytes / 1024 * 8 * 3600 / pulled.runs[-1].duration_s
    print(f"Growth: {growth_kb:.1f} KB. Log: {night_kb:.0f} KB for 8 h. Windows right: {good} of {len(windows)}.")
    return growth_kb <= GROWTH_KB[kind] and night_kb <= NIGHT_KB and good == len(windows) >= 720 * hours - 3


def _heap_kb(device: phonokit.Device) -> float:
    return (phonokit.info(device).heap_bytes or 0) / 1024


def _resident_kb(pid: int) -> float:
    return float(re.findall(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0])


if __name__ == "__main__":
    sys.exit(not soak(sys.argv[1], float(sys.argv[2]) if sys.argv[2:] else HOURS[sys.argv[1]]))
