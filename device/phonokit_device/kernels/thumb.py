# Written by device/tools/assemble.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""Three of `plain`'s loops for Thumb-2 cores: Cortex-M3 and up. Only such a board has this file."""


@micropython.asm_thumb
def correlate(r0, r1, r2, r3):  # x, taps, out, p
    push({r0, r1})
    label(window)
    ldr(r4, [r3, 0])
    ldr(r5, [r3, 12])
    cmp(r4, r5)
    bge(done)
    pop({r0, r1})
    push({r0, r1})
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
    ldr(r6, [r0, 0])
    ldrh(r7, [r1, 0])
    data(2, 0xF5A7, 0x4700)  # sub r7, r7, #0x8000
    data(2, 0xFB06, 0x5507)  # mla r5, r6, r7, r5
    ldr(r6, [r0, 4])
    ldrh(r7, [r1, 2])
    data(2, 0xF5A7, 0x4700)  # sub r7, r7, #0x8000
    data(2, 0xFB06, 0x5507)  # mla r5, r6, r7, r5
    ldr(r6, [r0, 8])
    ldrh(r7, [r1, 4])
    data(2, 0xF5A7, 0x4700)  # sub r7, r7, #0x8000
    data(2, 0xFB06, 0x5507)  # mla r5, r6, r7, r5
    ldr(r6, [r0, 12])
    ldrh(r7, [r1, 6])
    data(2, 0xF5A7, 0x4700)  # sub r7, r7, #0x8000
    data(2, 0xFB06, 0x5507)  # mla r5, r6, r7, r5
    ldr(r6, [r0, 16])
    ldrh(r7, [r1, 8])
    data(2, 0xF5A7, 0x4700)  # sub r7, r7, #0x8000
    data(2, 0xFB06, 0x5507)  # mla r5, r6, r7, r5
    ldr(r6, [r0, 20])
    ldrh(r7, [r1, 10])
    data(2, 0xF5A7, 0x4700)  # sub r7, r7, #0x8000
    data(2, 0xFB06, 0x5507)  # mla r5, r6, r7, r5
    ldr(r6, [r0, 24])
    ldrh(r7, [r1, 12])
    data(2, 0xF5A7, 0x4700)  # sub r7, r7, #0x8000
    data(2, 0xFB06, 0x5507)  # mla r5, r6, r7, r5
    ldr(r6, [r0, 28])
    ldrh(r7, [r1, 14])
    data(2, 0xF5A7, 0x4700)  # sub r7, r7, #0x8000
    data(2, 0xFB06, 0x5507)  # mla r5, r6, r7, r5
    add(r0, 32)
    add(r1, 16)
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
    pop({r0, r1})
    mov(r0, 0)


@micropython.asm_thumb
def multiply_pairs(r0, r1, r2, r3):  # x, packed weights, out, p
    push({r8, r9, r10, r11, r12})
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
    push({r4})  # The end of out's first row.

    label(column)
    mov(r4, r9)
    mov(r5, r10)
    label(unpack)
    ldr(r6, [r1, 0])
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 0])
    lsr(r6, r6, 8)
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 4])
    ldr(r6, [r1, 4])
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 8])
    lsr(r6, r6, 8)
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 12])
    ldr(r6, [r1, 8])
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 16])
    lsr(r6, r6, 8)
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 20])
    ldr(r6, [r1, 12])
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 24])
    lsr(r6, r6, 8)
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 28])
    ldr(r6, [r1, 16])
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 32])
    lsr(r6, r6, 8)
    data(2, 0xF006, 0x17FF)  # and r7, r6, #0x00FF00FF
    data(2, 0xF1A7, 0x1780)  # sub r7, r7, #0x00800080
    str(r7, [r4, 36])
    add(r1, 20)
    add(r4, 40)
    cmp(r4, r5)
    bne(unpack)

    mov(r0, r8)
    mov(r12, r2)
    label(row)
    mov(r4, r9)
    mov(r5, 0)
    label(group)
    ldr(r6, [r0, 0])
    ldr(r7, [r4, 0])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 4])
    ldr(r7, [r4, 4])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 8])
    ldr(r7, [r4, 8])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 12])
    ldr(r7, [r4, 12])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 16])
    ldr(r7, [r4, 16])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 20])
    ldr(r7, [r4, 20])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 24])
    ldr(r7, [r4, 24])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 28])
    ldr(r7, [r4, 28])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 32])
    ldr(r7, [r4, 32])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    ldr(r6, [r0, 36])
    ldr(r7, [r4, 36])
    data(2, 0xFB06, 0xB607)  # mla r6, r6, r7, r11
    data(2, 0xEB05, 0x4526)  # add r5, r5, r6, asr #16
    add(r0, 40)
    add(r4, 40)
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
    pop({r4})
    push({r4})
    cmp(r2, r4)
    bne_w(column)
    pop({r4})
    pop({r8, r9, r10, r11, r12})
    mov(r0, 0)


@micropython.asm_thumb
def requantise(r0, r1, r2, r3):  # sums, scales, out, p
    push({r8, r9})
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
    data(2, 0xFB84, 0x4505)  # smull r4, r5, r4, r5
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
    pop({r8, r9})
    mov(r0, 0)
