"""Write phonokit_device/kernels/thumb.py. Run it after a change here; a test checks that the two agree.

MicroPython's assembler lacks the Thumb-2 instructions that matter most, so they are encoded here, as the ARMv7-M
Architecture Reference Manual gives them.
"""

from pathlib import Path

TARGET = Path(__file__).parents[1] / "phonokit_device" / "kernels" / "thumb.py"
TAP_GROUP = 8
PAIR_GROUP = 10

TEMPLATE = '''\
# Written by device/tools/assemble.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""Three of `plain`'s loops for Thumb-2 cores: Cortex-M3 and up. Only such a board has this file."""


@micropython.asm_thumb
def correlate(r0, r1, r2, r3):  # x, taps, out, p
    push({{r0, r1}})
    label(window)
    ldr(r4, [r3, 0])
    ldr(r5, [r3, 12])
    cmp(r4, r5)
    bge(done)
    pop({{r0, r1}})
    push({{r0, r1}})
    lsl(r4, r4, 2)
    add(r0, r0, r4)  # The window's first sample.
    ldr(r4, [r3, 16])
    lsl(r4, r4, 1)
    ldr(r5, [r3, 4])
    mul(r5, r4)
    add(r1, r1, r5)  # The row's first tap.
    add(r4, r1, r4)  # Its end.
    mov(r5, 0)
    label(group)
{taps}
    add(r0, {sample_bytes})
    add(r1, {tap_bytes})
    cmp(r1, r4)
    bne(group)

    ldr(r4, [r3, 8])
    lsl(r6, r4, 2)
    add(r6, r6, r2)
    str(r5, [r6, 0])
    add(r4, 1)
    str(r4, [r3, 8])
    ldr(r4, [r3, 0])  # start += step
    ldr(r6, [r3, 20])
    add(r4, r4, r6)
    ldr(r5, [r3, 4])  # row += row step
    ldr(r6, [r3, 24])
    add(r5, r5, r6)
    ldr(r6, [r3, 28])
    cmp(r5, r6)
    blt(save)
    sub(r5, r5, r6)  # The row wraps, and the start takes the carry.
    ldr(r6, [r3, 32])
    add(r4, r4, r6)
    label(save)
    str(r4, [r3, 0])
    str(r5, [r3, 4])
    b(window)

    label(done)
    pop({{r0, r1}})
    mov(r0, 0)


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


@micropython.asm_thumb
def requantise(r0, r1, r2, r3):  # sums, scales, out, p
    push({{r8, r9}})
    mov(r8, r1)  # The first channel's scales.
    ldr(r4, [r3, 4])
    mov(r5, 20)
    mul(r4, r5)
    add(r4, r4, r1)
    mov(r9, r4)  # The end of the last one's.
    ldr(r4, [r3, 20])
    add(r2, r2, r4)
    ldr(r7, [r3, 0])  # Values left.

    label(value)
    ldr(r4, [r0, 0])
    ldr(r5, [r1, 0])
    add(r4, r4, r5)
    ldr(r5, [r1, 4])
    mul(r4, r5)
    ldr(r5, [r1, 8])
    lsl(r5, r5, 16)
    ldr(r6, [r1, 12])
    add(r5, r5, r6)
    {long_multiply}
    lsr(r4, r4, 30)  # (product + 2^30) >> 31
    add(r4, 1)
    lsr(r4, r4, 1)
    lsl(r5, r5, 1)
    add(r4, r4, r5)
    ldr(r6, [r1, 16])
    sub(r6, 1)
    bmi(rounded)
    asr(r5, r4, 31)  # Shift right, rounding half away from zero.
    add(r4, r4, r5)
    asr(r4, r6)
    add(r4, 1)
    asr(r4, r4, 1)
    label(rounded)
    ldr(r5, [r3, 8])
    add(r4, r4, r5)
    ldr(r5, [r3, 12])
    cmp(r4, r5)
    it(lt)
    mov(r4, r5)
    ldr(r5, [r3, 16])
    cmp(r4, r5)
    it(gt)
    mov(r4, r5)
    strb(r4, [r2, 0])
    add(r0, 4)
    add(r1, 20)
    add(r2, 1)
    mov(r5, r9)
    cmp(r1, r5)
    it(eq)
    mov(r1, r8)
    sub(r7, 1)
    bne(value)
    pop({{r8, r9}})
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
    taps, unpack, pairs = [], [], []
    for i in range(TAP_GROUP):
        taps += [f"ldr(r6, [r0, {4 * i}])", f"ldrh(r7, [r1, {2 * i}])"]
        taps += [_wide(0xF5A7, 0x4700, "sub r7, r7, #0x8000"), _mla(5, 6, 7, 5)]
    for i in range(PAIR_GROUP):
        unpack.append("lsr(r6, r6, 8)" if i % 2 else f"ldr(r6, [r1, {2 * i}])")
        unpack += [
            _with_both_halves("and", 7, 6, 0xFF),
            _with_both_halves("sub", 7, 7, 0x80),
            f"str(r7, [r4, {4 * i}])",
        ]
        pairs += [f"ldr(r6, [r0, {4 * i}])", f"ldr(r7, [r4, {4 * i}])", _mla(6, 6, 7, 11), _add_upper_half(5, 6)]
    return TEMPLATE.format(
        taps="\n".join(f"    {line}" for line in taps),
        long_multiply=_wide(0xFB84, 0x4505, "smull r4, r5, r4, r5"),
        sample_bytes=4 * TAP_GROUP,
        tap_bytes=2 * TAP_GROUP,
        unpack="\n".join(f"    {line}" for line in unpack),
        pairs="\n".join(f"    {line}" for line in pairs),
        group_bytes=2 * PAIR_GROUP,
        pair_bytes=4 * PAIR_GROUP,
    )


if __name__ == "__main__":
    TARGET.write_text(source())
