@ The heavy loops for a Cortex-M with DSP instructions. Each has the contract of the Python function of its name.
@
@ MicroPython saves r4-r7 and lr, passes each buffer as its address, and adds the return. What is left in r0 becomes an
@ integer, so each function ends by clearing it. Such cores load a single word or halfword from any address.

    .syntax unified
    .thumb

@ A layer's parameters, as in kernels/layers.py.
    .equ OUT, 0
    .equ CHANNELS, 8
    .equ ZERO, 12
    .equ LOWEST, 16
    .equ HIGHEST, 20
    .equ ROWS, 24
    .equ TAPS, 28
    .equ WIDTH, 32
    .equ FIRST, 36
    .equ ROW_STEP, 40
    .equ TAP_STEP, 44
    .equ LENGTH, 48
    .equ SCALES, 52

@ What `convolve` keeps on the stack, behind five sums.
    .equ s_rows, 20         @ That are left.
    .equ s_in, 24           @ The next row's first byte.
    .equ s_out, 28          @ Where this channel's first row goes.
    .equ s_scales, 32
    .equ s_channels, 36     @ That are left.
    .equ s_spare, 40        @ The bytes by which a tap's last word is too long. They meet zeros.
    .equ s_end, 44          @ Of the scratch space.
    .equ s_run, 48          @ Its bytes for one tap; or for all, if they have none to spare.
    .equ s_weights, 52
    .equ s_scratch, 56
    .equ s_p, 60

    .macro two_rows first, second
    ldm r0!, {r10-r12, lr}
    smlad \first, r10, r8, \first
    smlad \first, r11, r9, \first
    smlad \second, r12, r8, \second
    smlad \second, lr, r9, \second
    .endm

@ Five rows at a time, so that each weight is loaded and widened once for five products. The scratch space has 40 bytes
@ for every four inputs: for each row, inputs 0 and 2, then 1 and 3, as int16. LENGTH is its bytes for one tap.
convolve: @ streams, weights, scratch, p
    push {r1-r3, r8-r11}
    sub sp, #s_weights
    ldr r4, [r3, #ROWS]
    ldr r5, [r3, #FIRST]
    ldr r6, [r3, #OUT]
    add r5, r0
    add r6, r0
    strd r4, r5, [sp, #s_rows]
    str r6, [sp, #s_out]
    ldrd r4, r5, [r3, #TAPS]
    ldr r6, [r3, #LENGTH]
    muls r4, r6
    negs r5, r5
    ands r5, #3
    it eq
    moveq r6, r4
    add r4, r2
    strd r5, r4, [sp, #s_spare]
    str r6, [sp, #s_run]

.Lgather:
    ldrd r2, r3, [sp, #s_scratch]
    ldrd r8, r9, [sp, #s_rows]
    cmp r8, #5
    it gt
    movgt r8, #5
    ldr r11, [r3, #WIDTH]
    ldr r4, [sp, #s_spare]
    lsls r4, #3
    mov r12, #-1
    lsr r12, r12, r4
.Lrow:
    mov r1, r2
    mov r7, r9
    ldr r10, [r3, #TAPS]
.Ltap:
    mov r0, r7
    mov r6, r11
.Lword:
    ldr r5, [r0], #4
    eor r5, #0x80808080
    subs r6, #4
    it le
    andle r5, r12
    sxtb16 r4, r5
    sxtb16 r5, r5, ror #8
    strd r4, r5, [r1], #40
    bgt .Lword
    ldr r4, [r3, #TAP_STEP]
    add r7, r4
    subs r10, #1
    bne .Ltap
    ldr r4, [r3, #ROW_STEP]
    add r9, r4
    adds r2, #8
    subs r8, #1
    bne .Lrow
    str r9, [sp, #s_in]

    ldr r1, [sp, #s_weights]
    add r4, r3, #SCALES
    ldr r5, [r3, #CHANNELS]
    strd r4, r5, [sp, #s_scales]
.Lchannel:
    ldr r2, [r4]            @ Each sum begins as the bias.
    mov r4, r2
    mov r5, r2
    mov r6, r2
    mov r7, r2
    ldr r0, [sp, #s_scratch]
    mov r3, r0
.Lmultiply_tap:
    ldr r8, [sp, #s_run]
    add r3, r8
.Lmultiply:
    ldr r9, [r1], #4
    sxtb16 r8, r9
    sxtb16 r9, r9, ror #8
    two_rows r2, r4
    two_rows r5, r6
    ldrd r10, r11, [r0], #8
    smlad r7, r10, r8, r7
    smlad r7, r11, r9, r7
    cmp r0, r3
    bne .Lmultiply
    ldrd r8, r9, [sp, #s_spare]
    sub r1, r8
    cmp r0, r9
    bne .Lmultiply_tap
    stm sp, {r2, r4-r7}

    ldr r3, [sp, #s_p]
    ldrd r2, r4, [sp, #s_out]
    ldrd r8, r9, [r4, #4]
    adds r4, #12
    adds r5, r2, #1
    strd r5, r4, [sp, #s_out]
    lsl r8, #1              @ Twice the multiplier, less 2^32 if that made it negative.
    usat r10, #5, r9        @ The left shift,
    sub r11, r10, r9        @ and the right.
    ldr r12, [sp, #s_rows]
    cmp r12, #5
    it gt
    movgt r12, #5
    mov r0, sp
    ldrd r6, r7, [r3, #LOWEST]
    ldr lr, [r3, #ZERO]
.Lvalue:
    ldr r4, [r0], #4
    lsl r4, r10
    and r5, r4, r8, asr #31
    smmlar r4, r4, r8, r5   @ (value * multiplier + 2^30) >> 31
    and r5, r4, r9
    adds r4, r4, r5, asr #31 @ Half rounds away from zero. With no right shift, this only clears the carry.
    asrs r4, r11
    adc r4, lr
    cmp r4, r6
    it lt
    movlt r4, r6
    cmp r4, r7
    it gt
    movgt r4, r7
    strb r4, [r2]
    ldr r5, [r3, #CHANNELS]
    add r2, r5
    subs r12, #1
    bne .Lvalue

    ldrd r4, r6, [sp, #s_scales]
    subs r6, #1
    str r6, [sp, #s_channels]
    bne .Lchannel
    ldr r6, [sp, #s_out]
    add r6, r6, r5, lsl #2
    str r6, [sp, #s_out]
    ldr r6, [sp, #s_rows]
    subs r6, #5
    str r6, [sp, #s_rows]
    bgt .Lgather
    add sp, #s_p + 4
    pop {r8-r11}
    movs r0, #0

@ The taps are signed here.
correlate: @ x, taps, out, p
    push {r0-r2, r8-r11}
    ldm r3, {r10-r12}       @ Start, row, values written.
    b .Lmore_windows
.Lwindow:
    ldrd r0, r1, [sp]
    ldr lr, [r3, #16]
    add r0, r0, r10, lsl #2
    mul r4, r11, lr
    add r1, r1, r4, lsl #1
    movs r2, #0
.Ltaps:
    .rept 2
    ldm r0!, {r4-r7}
    ldm r1!, {r8, r9}
    pkhbt r4, r4, r5, lsl #16
    pkhbt r6, r6, r7, lsl #16
    smlad r2, r4, r8, r2
    smlad r2, r6, r9, r2
    .endr
    subs lr, #8
    bne .Ltaps
    ldr r4, [sp, #8]
    str r2, [r4, r12, lsl #2]
    add r12, #1
    add r4, r3, #20
    ldm r4, {r4-r7}         @ Step, row step, rows, carry.
    add r10, r4
    add r11, r5
    cmp r11, r6
    itt ge
    subge r11, r6
    addge r10, r7
.Lmore_windows:
    ldr r4, [r3, #12]
    cmp r10, r4
    blt .Lwindow
    stm r3, {r10-r12}
    pop {r0-r2, r8-r11}
    movs r0, #0

slide: @ streams, p, count
    cbz r2, .Lslid
.Lstream:
    ldm r1!, {r3-r5}
    add r3, r0
.Lslide:
    ldr r6, [r3, r4]
    stm r3!, {r6}
    subs r5, #4
    bgt .Lslide
    subs r2, #3
    bne .Lstream
.Lslid:
    movs r0, #0

move: @ x, out, at, count
    add r1, r1, r2, lsl #2
    b .Lmore_fours
.Lfour:
    ldm r0!, {r4-r7}
    stm r1!, {r4-r7}
.Lmore_fours:
    subs r3, #4
    bge .Lfour
    adds r3, #4
    beq .Lmoved
.Lmove:
    ldm r0!, {r2}
    stm r1!, {r2}
    subs r3, #1
    bne .Lmove
.Lmoved:
    movs r0, #0

shift_left: @ values, by, count
    cbz r2, .Lpulled
.Lpull:
    ldr r3, [r0, r1, lsl #2]
    stm r0!, {r3}
    subs r2, #1
    bne .Lpull
.Lpulled:
    movs r0, #0

deinterleave: @ data, out, p
    ldm r2, {r2-r4}
    cbz r4, .Lpicked
.Lpick:
    ldrsh r5, [r0, r2]
    stm r1!, {r5}
    add r2, r3
    subs r4, #1
    bne .Lpick
.Lpicked:
    movs r0, #0

narrow: @ values, count
    cbz r1, .Lnarrowed
.Lnarrow:
    ldr r2, [r0]
    add r2, #16384
    ssat r2, #16, r2, asr #15
    stm r0!, {r2}
    subs r1, #1
    bne .Lnarrow
.Lnarrowed:
    movs r0, #0

measure: @ x, count, state, rail
    ldm r2, {r4-r7}
    cbz r1, .Lmeasured
.Lmeasure:
    ldr r12, [r0], #4
    cmp r12, r4
    bgt .Lnot_lowest
    itt lt
    movlt r4, r12
    movlt r6, #0
    cmn r12, r3
    it le
    addle r6, #1
.Lnot_lowest:
    cmp r12, r5
    blt .Lnot_highest
    itt gt
    movgt r5, r12
    movgt r7, #0
    cmp r12, r3
    it ge
    addge r7, #1
.Lnot_highest:
    subs r1, #1
    bne .Lmeasure
.Lmeasured:
    stm r2, {r4-r7}
    movs r0, #0

condition: @ raw, out, p, count
    push {r8-r11}
    ldm r2, {r4, r5}
    add r0, r0, r4, lsl #1
    add r1, r1, r5, lsl #1
    ldr r8, [r2, #20]       @ Flip.
    ldrd r7, r9, [r2, #24]  @ Follow, shift.
    ldrd r10, r11, [r2, #32] @ Step, the lowest value that fits.
    ldrd r12, lr, [r2, #44] @ Offset, peak.
    eor r8, #0x8000
    lsl r8, #16             @ Now it makes a word's top half signed.
    b .Lmore_samples
.Lsample:
    ldr r6, [r2, #16]
    cbz r6, .Lnarrow_sample
    ldr r5, [r0, #-2]
    bic r5, #255
.Lread:
    eor r5, r8
    rsb r4, r12, r5, asr #2
    cbz r7, .Lfollowed
    asr r6, r4, r7
    add r12, r6
.Lfollowed:
    asr r4, r9
    ldr r6, [r2, #40]
    cmp r4, r6
    it le
    cmple r11, r4
    bgt .Lsaturated
    mul r4, r10
    asrs r4, #14
    adds r6, r5, #16 << 16  @ Within 16 steps of the converter's rail, one of these overflows.
    it vc
    subsvc r6, r5, #16 << 16
    bvs .Lclipped
.Lstore:
    strh r4, [r1]
    eor r5, r4, r4, asr #31
    sub r5, r5, r4, asr #31
    cmp r5, lr
    it gt
    movgt lr, r5
    ldrd r5, r6, [r2, #8]
    add r0, r0, r5, lsl #1
    add r1, r1, r6, lsl #1
.Lmore_samples:
    subs r3, #1
    bge .Lsample
    b .Lconditioned
.Lnarrow_sample:
    ldrh r5, [r0]
    lsls r5, #16
    b .Lread
.Lsaturated:
    movw r5, #32767
    eor r4, r5, r4, asr #31
.Lclipped:
    ldr r5, [r2, #52]
    adds r5, #1
    str r5, [r2, #52]
    b .Lstore
.Lconditioned:
    strd r12, lr, [r2, #44]
    pop {r8-r11}
    movs r0, #0

log_amplitude: @ pairs, out, p
    push {r8-r11}
    ldm r2, {r4, r8-r11}    @ First output; output step, frames, points, floor.
    add r1, r1, r4, lsl #2
.Lframe:
    movs r2, #0
    mov r3, r10
.Lpoint:
    ldm r0!, {r4, r5}
    .irp part, r4, r5
    cmp \part, #0
    it lt
    neglt \part, \part
    asrs \part, #6
    .endr
    subs r6, r5, r4
    itt gt
    addgt r4, r6            @ The larger,
    subgt r5, r6            @ and the smaller.
    add r6, r5, r5, lsl #2
    add r6, r4, r6, asr #5
    movs r7, #27
    muls r4, r7
    movs r7, #71
    muls r5, r7
    asrs r4, #5
    add r4, r4, r5, asr #7
    cmp r4, r6
    it lt
    movlt r4, r6
    add r2, r4
    subs r3, #1
    bne .Lpoint
    udiv r2, r2, r10
    add r2, r11
    clz r3, r2
    lsls r2, r3
    ubfx r2, r2, #23, #8    @ The fraction,
    rsb r3, r3, #31         @ and the exponent.
    rsb r4, r2, #256
    movs r5, #89
    muls r4, r2
    muls r4, r5
    add r2, r2, r3, lsl #8
    add r2, r2, r4, asr #16
    str r2, [r1]
    add r1, r1, r8, lsl #2
    subs r9, #1
    bne .Lframe
    pop {r8-r11}
    movs r0, #0

normalise: @ levels, out, state, p
    push {r8-r11}
    ldr r12, [r3, #16]      @ Frames that are left.
.Lfeatures:
    ldm r3, {r4-r7}         @ Ring position, frames seen, ring frames, bands.
    cmp r5, r6
    it lt
    addlt r5, #1
    mul r8, r4, r7
    add r8, r2, r8, lsl #1
    add r8, r8, r7, lsl #3  @ This frame in the ring.
    adds r4, #1
    cmp r4, r6
    it ge
    movge r4, #0
    strd r4, r5, [r3]
    add r9, r2, r7, lsl #2  @ The totals.
    mov lr, #0              @ The largest mean.
    movs r4, #0
.Lmean:
    ldr r6, [r0, r4, lsl #2]
    ldrh r10, [r8, r4, lsl #1]
    ldr r11, [r9, r4, lsl #2]
    strh r6, [r8, r4, lsl #1]
    add r6, r11
    sub r6, r10
    str r6, [r9, r4, lsl #2]
    udiv r6, r6, r5
    str r6, [r2, r4, lsl #2]
    cmp r6, lr
    it gt
    movgt lr, r6
    adds r4, #1
    cmp r4, r7
    blt .Lmean
    add r8, r3, #20
    ldm r8, {r8-r10}        @ Limit, gain, zero.
    movs r4, #0
.Lfeature:
    subs r5, r4, r7
    bge .Lshape
    ldm r0!, {r6}
    ldr r5, [r2, r4, lsl #2]
    subs r6, r5
    b .Llimit
.Lshape:
    ldr r6, [r2, r5, lsl #2]
    sub r6, lr
    asrs r6, #1
.Llimit:
    cmp r6, r8
    it gt
    movgt r6, r8
    cmn r6, r8
    it lt
    neglt r6, r8
    mul r6, r9
    add r6, #32768
    add r6, r10, r6, asr #16
    ssat r6, #8, r6
    stm r1!, {r6}
    adds r4, #1
    cmp r4, r7, lsl #1
    blt .Lfeature
    subs r12, #1
    bne .Lfeatures
    pop {r8-r11}
    movs r0, #0

find_peaks: @ x, out, p
    push {r1, r8-r11}
    ldm r2, {r8-r11}        @ Frames, reach, lowest, frame's length.
    movs r2, #0
    str r2, [r1], #4
.Lcandidate:
    add r12, r0, r2, lsl #2
    ldr r3, [r12, r9, lsl #3]
    cmp r3, r10
    blt .Lnext_candidate
    movs r4, #0             @ Mass,
    movs r5, #0             @ moment,
    movs r6, #0             @ and the neighbour's number.
.Lneighbour:
    ldr r7, [r12, r6, lsl #3]
    cmp r7, r3
    it eq
    cmpeq r9, r6
    bgt .Lnext_candidate
    add r4, r7
    mla r5, r6, r7, r5
    adds r6, #1
    cmp r6, r9, lsl #1
    ble .Lneighbour
    mul r5, r11
    add r5, r5, r4, lsr #1
    udiv r5, r5, r4
    rsb r6, r9, r2, lsr #1
    mla r5, r6, r11, r5
    add r6, r4, r3, lsl #2
    lsrs r6, #3
    cmp r6, #1024
    it gt
    movgt r6, #1024
    and r4, r2, #1
    stm r1!, {r4-r6}
    ldr r4, [sp]
    ldr r5, [r4]
    adds r5, #1
    str r5, [r4]
.Lnext_candidate:
    adds r2, #1
    cmp r2, r8, lsl #1
    blt .Lcandidate
    pop {r1, r8-r11}
    movs r0, #0
