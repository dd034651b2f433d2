# Written by device/tools/assemble.py. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""`plain.multiply_pairs` for Thumb-2 cores: Cortex-M3 and up. A board has this file only if its core is one."""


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
