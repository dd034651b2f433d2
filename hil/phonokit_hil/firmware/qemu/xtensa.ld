ENTRY(_start)
SECTIONS {
    . = 0x20000000;
    /* nlr_push jumps to its C half with a short jump, so the two must lie together. */
    .text : { *(.text.nlr_push*) *(.literal* .text*) }
    .rodata : { *(.rodata*) }
    . = ALIGN(4096);
    .data : { *(.data*) }
    .bss : { *(.bss* COMMON) }
}
