// What MicroPython's QEMU port lacks to behave like a board: interrupt-driven input, a clock, sleep, the FPU, a
// disk and boot scripts. It replaces ports/qemu/mphalport.c, for the MPS2 AN386 (Cortex-M4).

#include <string.h>

#include "py/mphal.h"
#include "py/ringbuf.h"
#include "py/runtime.h"
#include "py/stream.h"
#include "shared/runtime/pyexec.h"
#include "uart.h"

#define REG(address) (*(volatile uint32_t *)(address))
#define UART_DATA REG(0x40004000)
#define UART_STATE REG(0x40004004)
#define UART_CONTROL REG(0x40004008)
#define UART_INTERRUPT_CLEAR REG(0x4000400C)
#define UART_RX_FULL (2)
#define UART_RX_INTERRUPT_ENABLE (8)
#define SYSTICK_CONTROL REG(0xE000E010)
#define SYSTICK_RELOAD REG(0xE000E014)
#define SYSTICK_CURRENT REG(0xE000E018)
#define NVIC_ENABLE REG(0xE000E100)
#define NVIC_SET_PENDING REG(0xE000E200)
#define VECTOR_TABLE REG(0xE000ED08)
#define COPROCESSOR_ACCESS REG(0xE000ED88)
#define COUNTER REG(0x40028018) // 25 MHz of virtual time: one count per 40 instructions under -icount shift=0.
#define COUNTS_PER_MS (25000)
#define HEAP_REQUEST REG(0x20000000) // Written by QEMU's loader device.

static uint8_t rx_memory[1024];
static ringbuf_t rx = {rx_memory, sizeof(rx_memory), 0, 0};
static uint32_t vectors[64] __attribute__((aligned(256)));
static uint32_t idle_counts;

// When the ring is full the byte stays in the UART, which makes the host wait.
static void uart_interrupt(void) {
    UART_INTERRUPT_CLEAR = UART_RX_FULL;
    while ((UART_STATE & UART_RX_FULL) && ringbuf_free(&rx)) {
        int c = UART_DATA;
        if (c == mp_interrupt_char) {
            mp_sched_keyboard_interrupt();
        } else {
            ringbuf_put(&rx, c);
        }
    }
}

static void wake_interrupt(void) {
}

// Sleep until input or a timeout. SysTick runs only meanwhile, so it adds no instructions to a measurement.
void board_wait(uint32_t ms) {
    __asm volatile ("cpsid i" ::: "memory");
    if (!ringbuf_avail(&rx)) {
        SYSTICK_RELOAD = MAX(1, MIN(ms, 100)) * COUNTS_PER_MS - 1;
        SYSTICK_CURRENT = 0;
        SYSTICK_CONTROL = 7;
        __asm volatile ("wfi" ::: "memory");
        SYSTICK_CONTROL = 0;
    }
    __asm volatile ("cpsie i" ::: "memory");
}

// The counter wraps every 171 s, so this must be called more often than that.
static uint64_t counts(void) {
    static uint64_t total;
    return total += (uint32_t)(COUNTER - (uint32_t)total);
}

// This stands still while the board waits for input, so that it counts work alone.
mp_uint_t mp_hal_ticks_cpu(void) {
    return COUNTER - idle_counts;
}

mp_uint_t mp_hal_ticks_us(void) {
    return counts() / (COUNTS_PER_MS / 1000);
}

mp_uint_t mp_hal_ticks_ms(void) {
    return counts() / COUNTS_PER_MS;
}

uint64_t mp_hal_time_ns(void) {
    return counts() * (1000000 / COUNTS_PER_MS);
}

void mp_hal_delay_us(mp_uint_t us) {
    for (uint64_t end = counts() + (uint64_t)us * (COUNTS_PER_MS / 1000); counts() < end;) {
    }
}

void mp_hal_delay_ms(mp_uint_t ms) {
    for (uint64_t end = counts() + (uint64_t)ms * COUNTS_PER_MS; counts() < end;) {
        mp_event_wait_ms(1);
    }
}

uintptr_t mp_hal_stdio_poll(uintptr_t flags) {
    return flags & (MP_STREAM_POLL_WR | (ringbuf_avail(&rx) ? MP_STREAM_POLL_RD : 0));
}

int mp_hal_stdin_rx_chr(void) {
    int c;
    while ((c = ringbuf_get(&rx)) < 0) {
        uint32_t before = COUNTER;
        counts();
        mp_event_wait_ms(100);
        idle_counts += COUNTER - before;
    }
    if (UART_STATE & UART_RX_FULL) {
        NVIC_SET_PENDING = 1; // Collect the byte that was held back.
    }
    return c;
}

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t length) {
    uart_tx_strn(text, length);
    return length;
}

// Returns the size of the heap.
size_t board_init(void) {
    extern const uint32_t isr_vector[];
    COPROCESSOR_ACCESS |= 0xf << 20;
    memcpy(vectors, isr_vector, 16 * sizeof(uint32_t));
    vectors[15] = (uint32_t)wake_interrupt;
    vectors[16] = (uint32_t)uart_interrupt;
    VECTOR_TABLE = (uint32_t)vectors;
    UART_CONTROL |= UART_RX_INTERRUPT_ENABLE;
    NVIC_ENABLE = 1;
    NVIC_SET_PENDING = 1;
    return HEAP_REQUEST && HEAP_REQUEST <= MICROPY_HEAP_SIZE ? HEAP_REQUEST : 96 * 1024;
}

// Mounts a 1 MB littlefs disk. It lies in RAM outside the heap, so it survives a soft reset but not a restart.
void board_boot(void) {
    static const char mount[] =
        "def _mount():\n"
        " import sys, uctypes, vfs\n"
        " ram = memoryview(uctypes.bytearray_at(0x20100000, 1 << 20))\n"
        " class Disk:\n"
        "  def readblocks(self, n, b, at=0): at += n << 12; b[:] = ram[at:at + len(b)]\n"
        "  def writeblocks(self, n, b, at=0): at += n << 12; ram[at:at + len(b)] = b\n"
        "  def ioctl(self, op, arg): return 256 if op == 4 else 4096 if op == 5 else 0\n"
        " try: disk = vfs.VfsLfs2(Disk(), mtime=False)\n"
        " except OSError: vfs.VfsLfs2.mkfs(Disk()); disk = vfs.VfsLfs2(Disk(), mtime=False)\n"
        " vfs.mount(disk, '/')\n"
        " sys.path.append('/lib')\n"
        "_mount(); del _mount\n";
    vstr_t source = {sizeof(mount), sizeof(mount) - 1, (char *)mount, true};
    pyexec_vstr(&source, false);
    pyexec_file_if_exists("boot.py");
    if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL) {
        pyexec_file_if_exists("main.py");
    }
}
