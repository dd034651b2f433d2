// The Cortex-M4 of the MPS2 AN386. Its SysTick interrupt looks at the lines, so Ctrl-C stops a busy program.

#include "semihosting.c"
#include "radio.c"

#define COUNTS_PER_MS (25000) // Of virtual time: one count per 40 instructions under -icount shift=0.
// In SRAM, as on a real board. At a low address, the collector would take many ordinary numbers for pointers.
#define HEAP ((char *)0x20200000)
#define COUNTER REG(0x40028018)
#define SYSTICK_CONTROL REG(0xE000E010)
#define SYSTICK_RELOAD REG(0xE000E014)
#define SYSTICK_CURRENT REG(0xE000E018)
#define VECTOR_TABLE REG(0xE000ED08)
#define RESET_CONTROL REG(0xE000ED0C)
#define COPROCESSOR_ACCESS REG(0xE000ED88)

static uint32_t vectors[16] __attribute__((aligned(256)));

static int host_call(int operation, uint32_t first, uint32_t second, uint32_t third) {
    uint32_t arguments[] = {first, second, third};
    register int r0 __asm("r0") = operation;
    register uint32_t *r1 __asm("r1") = arguments;
    __asm volatile ("bkpt 0xab" : "+r" (r0) : "r" (r1) : "memory");
    return r0;
}

static void tick_interrupt(void) {
    receive(serial_line, &rx, mp_interrupt_char);
    radio_receive();
}

static void core_init(void) {
    extern const uint32_t isr_vector[];
    COPROCESSOR_ACCESS |= 0xf << 20;
    memory = (char *)0x21000000;
    serial_line = host_open(":tt", READING);
    radio_line = host_open(":tt", WRITING);
    random_file = host_open("/dev/urandom", READING_BYTES);
    memcpy(vectors, isr_vector, sizeof(vectors));
    vectors[15] = (uint32_t)tick_interrupt;
    VECTOR_TABLE = (uint32_t)vectors;
    core_sleep(0);
}

static uint32_t core_counter(void) {
    return COUNTER;
}

static void core_sleep(uint32_t us) {
    SYSTICK_RELOAD = (us ? us : 2000) * (COUNTS_PER_MS / 1000) - 1;
    SYSTICK_CURRENT = 0;
    SYSTICK_CONTROL = 7;
    if (us) {
        __asm volatile ("wfi" ::: "memory");
    }
}

static void core_poll(void) {
}

void board_soft_reset(void) {
    radio_stop();
}

void board_reset(void) {
    RESET_CONTROL = 0x05FA0004;
    for (;;) {
    }
}
