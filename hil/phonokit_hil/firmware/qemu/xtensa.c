// An Xtensa core under qemu-user, with Linux system calls for its hardware. MicroPython's emitter is the one that the
// ESP32 uses, though its calls are call0 where an ESP32's are windowed.

#include "py/persistentcode.h"

#define COUNTS_PER_MS (10000)
#define HEAP heap
#define NATIVE_CODE_BYTES (64 * 1024)

enum { SYS_OPEN = 8, SYS_READ = 12, SYS_WRITE = 13, SYS_POLL = 16, SYS_MMAP = 80, SYS_EXIT = 119, SYS_CLOCK = 245 };
enum { REAL_TIME = 1, PROCESSOR_TIME = 2 };

static char heap[MICROPY_HEAP_SIZE] __attribute__((aligned(16)));
static char native_code[NATIVE_CODE_BYTES] __attribute__((aligned(4096)));
static size_t native_bytes;
static uint32_t slept_counts;

int main(int count, char **arguments);

static int system_call(int number, int first, int second, int third) {
    register int a2 __asm("a2") = number, a6 __asm("a6") = first, a3 __asm("a3") = second, a4 __asm("a4") = third;
    // Only mmap reads these: a shared mapping of standard output, from its start.
    register int a5 __asm("a5") = 1, a8 __asm("a8") = 1, a9 __asm("a9") = 0;
    __asm volatile (".byte 0, 0x50, 0" : "+r" (a2) : "r" (a6), "r" (a3), "r" (a4), "r" (a5), "r" (a8), "r" (a9) : "memory");
    return a2;
}

void _start(void) {
    main(0, NULL);
}

void exit(int status) {
    for (;;) {
        system_call(SYS_EXIT, status, 0, 0);
    }
}

static size_t host_read(int file, void *data, size_t length) {
    int count = system_call(SYS_READ, file, (int)data, length);
    return MAX(count, 0);
}

static size_t host_write(int file, const void *data, size_t length) {
    int count = system_call(SYS_WRITE, file, (int)data, length);
    return MAX(count, 0);
}

static void core_init(void) {
    memory = (char *)system_call(SYS_MMAP, 0, MEMORY_BYTES, 3);
    random_file = system_call(SYS_OPEN, (int)"/dev/urandom", 0, 0);
}

static uint32_t read_clock(int clock) {
    uint32_t time[4];
    system_call(SYS_CLOCK, clock, (int)time, 0);
    return time[0] * 1000 * COUNTS_PER_MS + time[1] / (1000000 / COUNTS_PER_MS);
}

// The time for which the host ran other programs does not count, or a busy host would make the board look slow.
static uint32_t core_counter(void) {
    return read_clock(PROCESSOR_TIME) + slept_counts;
}

static void core_sleep(uint32_t us) {
    if (us) {
        int wanted[] = {serial_line, 1}, ms = (us + 999) / 1000;
        uint32_t before = read_clock(REAL_TIME);
        system_call(SYS_POLL, (int)wanted, 1, ms);
        uint32_t counts = read_clock(REAL_TIME) - before;
        slept_counts += MIN(counts, (uint32_t)ms * COUNTS_PER_MS);
    }
}

static void core_poll(void) {
    receive(serial_line, &rx, mp_interrupt_char);
}

// As on an ESP32, native code is moved out of the heap, and only a soft reset frees it.
void *board_commit(void *code, size_t size, void *relocations) {
    char *place = native_code + native_bytes;
    if (native_bytes + size > sizeof(native_code)) {
        m_malloc_fail(size);
    }
    native_bytes += (size + 3) & ~3;
    if (relocations) {
        mp_native_relocate(relocations, code, (uintptr_t)place);
    }
    return memcpy(place, code, size);
}

void board_soft_reset(void) {
    native_bytes = 0;
}

// QEMU ends, and is started again.
void board_reset(void) {
    exit(0);
}
