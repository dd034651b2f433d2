"""Write the repeated lines of the unrolled loops in phonokit_device/kernels/variants. A test checks that they agree.

There, the lines between "# begin NAME" and "# end" come from `BLOCKS`. The rest is written by hand.
"""

import re
from pathlib import Path

from phonokit_device.kernels import layers

VARIANTS = Path(__file__).parents[1] / "phonokit_device" / "kernels" / "variants"
TARGETS = (VARIANTS / "unrolled.py", VARIANTS / "nlms_unrolled.py")

# How many values each loop takes in one pass.
TAP_GROUP, PAIR_GROUP, INPUT_GROUP, WORD_GROUP = 8, layers.PAIR_GROUP, 5, 5
CONSTANTS = {name.lstrip("_"): value for name, value in (vars(layers) | globals()).items()}

BLOCKS = {
    "taps": [f"(taps[{i}] - 32768) * x[{i}] +" for i in range(TAP_GROUP)],
    "weights": [
        f"w[{i}] = ((x[{i // 2}] >> 8) & mask) - offset" if i % 2 else f"w[{i}] = (x[{i // 2}] & mask) - offset"
        for i in range(PAIR_GROUP)
    ],
    "pairs": [f"((x[{i}] * w[{i}] + 32768) >> 16) +" for i in range(PAIR_GROUP)],
    "inputs": [f"out[{i}] = (data[{2 * i + 1}] << 16) + data[{2 * i}] - offset" for i in range(INPUT_GROUP)],
    "words": [f"to[{i}] = at[{i}]" for i in range(WORD_GROUP)],
    "updates": [f"w[{i}] = ((v[{i}] * mantissa + half) >> shift) + w[{i}]" for i in range(TAP_GROUP)],
    "products": [f"(((w[{i}] >> 14) * v[{i + 1}] + 512) >> 10) +" for i in range(TAP_GROUP)],
}


def source(target: Path) -> str:
    """The file with its blocks written anew. The block `constants` defines each `_NAME` that the file uses."""
    text = target.read_text()
    names = sorted(set(re.findall(r"\b_([A-Z_]+)\b(?! = )", text)))
    blocks = BLOCKS | {"constants": [f"_{name} = const({CONSTANTS[name]})" for name in names]}

    def block(match: re.Match[str]) -> str:
        indent, name = match.groups()
        return "".join(f"{indent}{line}\n" for line in (f"# begin {name}", *blocks[name], "# end"))

    return re.sub(r"( *)# begin (\w+)\n.*?# end\n", block, text, flags=re.DOTALL)


if __name__ == "__main__":
    for path in TARGETS:
        path.write_text(source(path))
