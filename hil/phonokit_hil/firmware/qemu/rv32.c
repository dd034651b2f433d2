// The RV32 core of QEMU's "virt" machine. It runs the code that an ESP32-C3 or C6 does.

#include "semihosting.c"

#define COUNTS_PER_MS (10000) // Of virtual time: one count per 100 instructions under -icount shift=0.
#define HEAP heap
#define TIME_LOW REG(0x0200BFF8)
#define TIME_HIGH REG(0x0200BFFC)
#define ALARM_LOW REG(0x02004000)
#define ALARM_HIGH REG(0x02004004)
#define TIMER_INTERRUPT (0x80)
#define POWER_CONTROL REG(0x00100000)

static char heap[MICROPY_HEAP_SIZE] __attribute__((aligned(16)));

static int host_call(int operation, uint32_t first, uint32_t second, uint32_t third) {
    uint32_t arguments[] = {first, second, third};
    register int a0 __asm("a0") = operation;
    register uint32_t *a1 __asm("a1") = arguments;
    __asm volatile (
        ".balign 16; .option push; .option norvc; slli zero, zero, 31; ebreak; srai zero, zero, 7; .option pop"
        : "+r" (a0) : "r" (a1) : "memory");
    return a0;
}

static void core_init(void) {
    memory = (char *)0x80000000;
    serial_line = host_open(":tt", READING);
    random_file = host_open("/dev/urandom", READING_BYTES);
}

static uint32_t core_counter(void) {
    return TIME_LOW;
}

// Interrupts are off, so the timer only ends the wait. If TIME_LOW wraps between the reads, it ends early.
static void core_sleep(uint32_t us) {
    if (us) {
        uint64_t end = (uint64_t)TIME_HIGH << 32;
        end += TIME_LOW + (uint64_t)us * (COUNTS_PER_MS / 1000);
        ALARM_HIGH = -1;
        ALARM_LOW = end;
        ALARM_HIGH = end >> 32;
        __asm volatile ("csrci mstatus, 8; csrs mie, %0; wfi; csrc mie, %0" :: "r" (TIMER_INTERRUPT));
    }
}

static void core_poll(void) {
    receive(serial_line, &rx, mp_interrupt_char);
}

void board_soft_reset(void) {
}

// QEMU ends, and is started again.
void board_reset(void) {
    POWER_CONTROL = 0x5555;
    for (;;) {
    }
}
