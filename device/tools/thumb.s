@ The network's inner loop for a Cortex-M without DSP instructions, in those of the Cortex-M0+.
@ It has the contract of the Python function of its name. dsp.s says how MicroPython calls it.

    .syntax unified
    .thumb

@ A layer's parameters, as in kernels/layers.py.
    .equ COUNT, 4
    .equ CHANNELS, 8
    .equ ROWS, 24
    .equ LENGTH, 48
    .equ PAIR_GROUP, 10

@ What is kept on the stack. r12 has the next packed weights, and lr the end of the W words.
    .equ s_out, 0           @ Where this row's sum goes.
    .equ s_column, 4        @ Where this channel's first sum goes.
    .equ s_x, 8             @ The first X word.
    .equ s_w, 12            @ The first W word, at which the X words end.
    .equ s_step, 16         @ From one row's sum to the next row's.
    .equ s_last, 20         @ Where the channels end.

multiply_pairs: @ x, packed, p
    ldr r3, [r2, #LENGTH]
    lsls r3, r3, #2
    ldr r4, [r2, #COUNT]
    lsls r4, r4, #2
    adds r4, r4, r0
    ldr r5, [r2, #ROWS]
    muls r5, r3
    adds r5, r5, r4
    adds r3, r3, r5
    mov lr, r3
    mov r12, r1
    ldr r6, [r2, #CHANNELS]
    lsls r6, r6, #2
    adds r7, r0, r6
    push {r0, r4-r7}
    sub sp, #4

1:  movs r2, #255           @ For each channel: two W words from every four bytes.
    lsls r3, r2, #16
    orrs r2, r3
    movs r3, #128
    lsls r4, r3, #16
    orrs r3, r4
    mov r0, r12
    ldr r1, [sp, #s_w]
2:  ldm r0!, {r4}
    lsrs r5, r4, #8
    ands r4, r2
    ands r5, r2
    subs r4, r4, r3
    subs r5, r5, r3
    stm r1!, {r4, r5}
    cmp r1, lr
    bne 2b
    mov r12, r0
    ldr r0, [sp, #s_x]
    ldr r4, [sp, #s_column]
    str r4, [sp, #s_out]
    movs r3, #128
    lsls r3, r3, #8

3:  ldr r1, [sp, #s_w]      @ For each row: its sum.
    movs r2, #0
4:  .rept PAIR_GROUP / 2
    ldm r0!, {r4, r5}
    ldm r1!, {r6, r7}
    muls r4, r6
    muls r5, r7
    adds r4, r4, r3
    adds r5, r5, r3
    asrs r4, r4, #16
    asrs r5, r5, #16
    adds r2, r2, r4
    adds r2, r2, r5
    .endr
    cmp r1, lr
    bne 4b
    ldr r4, [sp, #s_out]
    str r2, [r4]
    ldr r5, [sp, #s_step]
    adds r4, r4, r5
    str r4, [sp, #s_out]
    ldr r4, [sp, #s_w]
    cmp r0, r4
    bne 3b

    ldr r4, [sp, #s_column]
    adds r4, #4
    str r4, [sp, #s_column]
    ldr r5, [sp, #s_last]
    cmp r4, r5
    bne 1b
    add sp, #24
    movs r0, #0
