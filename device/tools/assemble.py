"""Write phonokit_device/kernels/thumb.py. Run it after a change here; a test checks that the two agree.

MicroPython's assembler lacks the Thumb-2 instructions that matter most, so they are encoded here, as the ARMv7-M
Architecture Reference Manual gives them.
"""

from pathlib import Path

TARGET = Path(__file__).parents[1] / "phonokit_device" / "kernels" / "thumb.py"
PAIR_GROUP = 10

TEMPLATE = '''\
# Written by device/tools/assemble.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""`plain.multiply_pairs` for Thumb-2 cores: Cortex-M3 and up. A board has this file only if its core is one."""


@micropython.asm_thumb
def multiply_pairs(r0, r1, r2, r3):  # x, packed weights, out, p
    push({{r8, r9, r10, r11, r12}})
    mov(r8, r0)  # The first row of x.
    ldr(r4, [r3, 8])
    lsl(r4, r4, 2)
    ldr(r5, [r3, 0])
    mul(r5, r4)
    add(r5, r5, r0)
    mov(r9, r5)  # The end of x, where the unpacked weights start.
    add(r5, r5, r4)
    mov(r10, r5)  # Their end.
    movw(r11, 32768)
    ldr(r4, [r3, 4])
    lsl(r3, r4, 2)  # From one row of out to the next.
    add(r4, r2, r3)
    push({{r4}})  # The end of out's first row.

    label(column)
    mov(r4, r9)
    mov(r5, r10)
    label(unpack)
{unpack}
    add(r1, {group_bytes})
    add(r4, {pair_bytes})
    cmp(r4, r5)
    bne(unpack)

    mov(r0, r8)
    mov(r12, r2)
    label(row)
    mov(r4, r9)
    mov(r5, 0)
    label(group)
{pairs}
    add(r0, {pair_bytes})
    add(r4, {pair_bytes})
    mov(r7, r10)
    cmp(r4, r7)
    bne(group)
    str(r5, [r2, 0])
    add(r2, r2, r3)
    mov(r7, r9)
    cmp(r0, r7)
    bne(row)

    mov(r2, r12)
    add(r2, 4)
    pop({{r4}})
    push({{r4}})
    cmp(r2, r4)
    bne_w(column)
    pop({{r4}})
    pop({{r8, r9, r10, r11, r12}})
    mov(r0, 0)
'''


def _wide(first: int, second: int, meaning: str) -> str:
    return f"data(2, 0x{first:04X}, 0x{second:04X})  # {meaning}"


def _mla(d: int, n: int, m: int, a: int) -> str:
    return _wide(0xFB00 | n, a << 12 | d << 8 | m, f"mla r{d}, r{n}, r{m}, r{a}")


def _add_upper_half(d: int, m: int) -> str:
    return _wide(0xEB00 | d, 0x4020 | d << 8 | m, f"add r{d}, r{d}, r{m}, asr #16")


def _with_both_halves(name: str, d: int, n: int, byte: int) -> str:
    opcode = {"and": 0xF000, "sub": 0xF1A0}[name]
    return _wide(opcode | n, 0x1000 | d << 8 | byte, f"{name} r{d}, r{n}, #0x00{byte:02X}00{byte:02X}")


def source() -> str:
    unpack, pairs = [], []
    for i in range(PAIR_GROUP):
        unpack.append("lsr(r6, r6, 8)" if i % 2 else f"ldr(r6, [r1, {2 * i}])")
        unpack += [
            _with_both_halves("and", 7, 6, 0xFF),
            _with_both_halves("sub", 7, 7, 0x80),
            f"str(r7, [r4, {4 * i}])",
        ]
        pairs += [f"ldr(r6, [r0, {4 * i}])", f"ldr(r7, [r4, {4 * i}])", _mla(6, 6, 7, 11), _add_upper_half(5, 6)]
    return TEMPLATE.format(
        unpack="\n".join(f"    {line}" for line in unpack),
        pairs="\n".join(f"    {line}" for line in pairs),
        group_bytes=2 * PAIR_GROUP,
        pair_bytes=4 * PAIR_GROUP,
    )


if __name__ == "__main__":
    TARGET.write_text(source())
