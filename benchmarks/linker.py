"""What linking and paging save of the heap, on the emulated Cortex-M4: python benchmarks/linker.py

The board has the Pico's kernels, and the stand-ins for an I2S microphone at 8 kHz and for Bluetooth. The log is on.
"""

from unittest.mock import patch

import phonokit
from phonokit.firmware import bundle
from phonokit.firmware.applying import apply
from phonokit.firmware.config_keys import Values
from phonokit.firmware.configuration import prepare
from phonokit.firmware.heap import with_paging
from phonokit.firmware.presets import BoardFacts
from phonokit_core.wire import messages
from phonokit_hil import cortex_m4

HEAP_BYTES = 400 * 1024
CASES: dict[str, Values] = {
    "One microphone": {},
    "One microphone and Bluetooth": {"bluetooth": True},
    "Two microphones": {"channels": "heart,heart"},
}


def used_kb(changes: Values, linked: bool, pages: bool) -> int:
    config: Values = {"sensor": "i2s", "pins": "1,2,3", "rate": 8000, "profile": "belt", **changes}
    with (
        patch.object(bundle, "UNLINKED_HEAP_BYTES", 2 * HEAP_BYTES if linked else 0),
        phonokit.open_device(cortex_m4.NAME, heap_bytes=HEAP_BYTES, architecture="armv6m", config=config) as device,
    ):
        apply(device.connection, with_paging(prepare(None, config, BoardFacts("micropython", "")), pages))
        return round(int(device.connection.ask_json(messages.STATUS)["heap_bytes"]) / 1024)


if __name__ == "__main__":
    print("| Configuration | As it stands | Paging | Linked | Linked and paging |")
    for name, changes in CASES.items():
        figures = (used_kb(changes, linked, pages) for linked in (False, True) for pages in (False, True))
        print(f"| {name} | {' | '.join(map(str, figures))} |", flush=True)
