"""Write phonokit_device/kernels/variants/dsp.py from dsp.s. Run it after a change; a test checks that the two agree.

MicroPython's own assembler lacks the DSP instructions, and most of Thumb-2. So GNU's encodes them, as data.
"""

import re
import subprocess
import tempfile
from pathlib import Path

from phonokit_device.kernels import layers

SOURCE = Path(__file__).with_name("dsp.s")
TARGET = Path(__file__).parents[1] / "phonokit_device" / "kernels" / "variants" / "dsp.py"

HEAD = f'''\
# Written by device/tools/assemble.py from dsp.s, which is the one to read and to edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""The heavy loops for a Cortex-M with DSP instructions. They take taps and weights just as a plan has them."""

_TAPS = const({layers._TAPS})
_WIDTH = const({layers._WIDTH})
_LENGTH = const({layers._LENGTH})


def filter_taps(spec: "Part") -> bytearray:
    return spec["taps"].data


def arrange(weights: bytearray, p: "Values") -> "tuple[bytearray, int]":
    p[_LENGTH] = (p[_WIDTH] + 3) // 4 * 40
    return weights, p[_TAPS] * p[_LENGTH] // 4
'''


def source() -> str:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["arm-none-eabi-as", "-mcpu=cortex-m4", "-o", f"{folder}/dsp.o", SOURCE], check=True)
        listing = subprocess.check_output(["arm-none-eabi-objdump", "-d", f"{folder}/dsp.o"], text=True)
    text = HEAD
    for name, body in re.findall(r"<(\w+)>:\n((?:.+\n)+)", listing):
        arguments = re.findall(rf"(?m)^{name}: @ (.*)", SOURCE.read_text())[0]
        registers = ", ".join(f"r{number}" for number in range(len(arguments.split(","))))
        text += f"\n\n@micropython.asm_thumb\ndef {name}({registers}):  # {arguments}\n"
        halfwords = ["0x" + half for half in " ".join(re.findall(r":\t([0-9a-f ]+)\t", body)).split()]
        text += "".join(f"    data(2, {', '.join(halfwords[at : at + 12])})\n" for at in range(0, len(halfwords), 12))
    return text


if __name__ == "__main__":
    TARGET.write_text(source())
