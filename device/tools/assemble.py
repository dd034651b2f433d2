"""Write dsp.py and thumb.py in phonokit_device/kernels/variants, from their sources. A test checks that they agree.

MicroPython's own assembler lacks the DSP instructions, and most of Thumb-2. So GNU's encodes them, as data.
"""

import re
import subprocess
import tempfile
from pathlib import Path

from phonokit_device.kernels import layers

VARIANTS = Path(__file__).parents[1] / "phonokit_device" / "kernels" / "variants"

HEAD = """\
# Written by device/tools/assemble.py from {}.s, which is the one to read and to edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""
THUMB = '"""The inner loop of the network, for a Cortex-M without DSP instructions."""\n'
DSP = f'''\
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
TARGETS = {VARIANTS / "dsp.py": ("cortex-m4", DSP), VARIANTS / "thumb.py": ("cortex-m0plus", THUMB)}


def source(target: Path) -> str:
    (core, start), assembly = TARGETS[target], Path(__file__).with_name(f"{target.stem}.s")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["arm-none-eabi-as", f"-mcpu={core}", "-o", f"{folder}/loops.o", assembly], check=True)
        listing = subprocess.check_output(["arm-none-eabi-objdump", "-d", f"{folder}/loops.o"], text=True)
    text = HEAD.format(target.stem) + start
    for name, body in re.findall(r"<(\w+)>:\n((?:.+\n)+)", listing):
        arguments = re.findall(rf"(?m)^{name}: @ (.*)", assembly.read_text())[0]
        registers = ", ".join(f"r{number}" for number in range(len(arguments.split(","))))
        text += f"\n\n@micropython.asm_thumb\ndef {name}({registers}):  # {arguments}\n"
        halfwords = ["0x" + half for half in " ".join(re.findall(r":\t([0-9a-f ]+)\t", body)).split()]
        text += "".join(f"    data(2, {', '.join(halfwords[at : at + 12])})\n" for at in range(0, len(halfwords), 12))
    return text


if __name__ == "__main__":
    for path in TARGETS:
        path.write_text(source(path))
