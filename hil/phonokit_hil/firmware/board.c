// What MicroPython's QEMU port lacks to behave like a board: a fast serial line, a clock, sleep, reset, random numbers,
// the FPU, a disk and boot scripts. It replaces ports/qemu/mphalport.c, for the MPS2 AN386 (Cortex-M4).
//
// QEMU's UART moves one byte at a time. So the serial line is QEMU's standard input, and the line to the virtual radio
// its standard output. Each is non-blocking, goes both ways, and is reached by semihosting.

#include <string.h>

#include "py/mphal.h"
#include "py/ringbuf.h"
#include "py/runtime.h"
#include "py/stream.h"
#include "shared/runtime/pyexec.h"

#define REG(address) (*(volatile uint32_t *)(address))
#define SYSTICK_CONTROL REG(0xE000E010)
#define SYSTICK_RELOAD REG(0xE000E014)
#define SYSTICK_CURRENT REG(0xE000E018)
#define VECTOR_TABLE REG(0xE000ED08)
#define RESET_CONTROL REG(0xE000ED0C)
#define COPROCESSOR_ACCESS REG(0xE000ED88)
#define COUNTER REG(0x40028018) // 25 MHz of virtual time: one count per 40 instructions under -icount shift=0.
#define COUNTS_PER_MS (25000)
#define HEAP_REQUEST REG(0x20000000) // These two are written by QEMU's loader device.
#define FIRST_TICK_MS REG(0x20000004)
#define DISK ((char *)0x21000000)
#define WRITE_TIMEOUT_MS (500) // As on a USB board, output that nobody takes is dropped.

enum { HOST_OPEN = 1, HOST_WRITE = 5, HOST_READ = 6 };

static uint8_t rx_memory[1024], radio_memory[1024];
static ringbuf_t rx = {rx_memory, sizeof(rx_memory), 0, 0};
static ringbuf_t radio_rx = {radio_memory, sizeof(radio_memory), 0, 0};
static uint32_t vectors[16] __attribute__((aligned(256)));
static uint32_t idle_counts;
static int serial_line, radio_line, random_file;
static volatile bool woken, radio_scheduled;

MP_REGISTER_ROOT_POINTER(mp_obj_t radio_handler);

static int host_call(int operation, uint32_t first, uint32_t second, uint32_t third) {
    uint32_t arguments[] = {first, second, third};
    register int r0 __asm("r0") = operation;
    register uint32_t *r1 __asm("r1") = arguments;
    __asm volatile ("bkpt 0xab" : "+r" (r0) : "r" (r1) : "memory");
    return r0;
}

// The host answers with the number of bytes that it did not move.
static size_t transfer(int operation, int file, const void *data, size_t length) {
    size_t left = host_call(operation, file, (uint32_t)data, length);
    return left < length ? length - left : 0;
}

// What does not fit in the ring stays with the host, which makes the sender wait.
static void receive(int line, ringbuf_t *ring, int interrupt_char) {
    uint8_t data[sizeof(rx_memory)];
    size_t count = transfer(HOST_READ, line, data, ringbuf_free(ring));
    woken |= count > 0;
    if (interrupt_char < 0) {
        ringbuf_put_bytes(ring, data, count);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        if (data[i] == interrupt_char) {
            mp_sched_keyboard_interrupt();
        } else {
            ringbuf_put(ring, data[i]);
        }
    }
}

static void tick_interrupt(void) {
    receive(serial_line, &rx, mp_interrupt_char);
    if (MP_STATE_VM(radio_handler) != MP_OBJ_NULL) {
        receive(radio_line, &radio_rx, -1);
        if (ringbuf_avail(&radio_rx) && !radio_scheduled) {
            woken = radio_scheduled = mp_sched_schedule(MP_STATE_VM(radio_handler), mp_const_none);
        }
    }
}

static void tick_every(uint32_t us) {
    SYSTICK_RELOAD = us * (COUNTS_PER_MS / 1000) - 1;
    SYSTICK_CURRENT = 0;
    SYSTICK_CONTROL = 7;
}

// The counter wraps every 171 s, so this must be called more often than that.
static uint64_t counts(void) {
    static uint64_t total;
    return total += (uint32_t)(COUNTER - (uint32_t)total);
}

// Sleep until input or a timeout. An answer tends to come soon, so the lines are looked at less and less often.
void board_wait(uint32_t ms) {
    uint32_t before = COUNTER;
    uint64_t end = counts() + (uint64_t)MIN(ms, 1000) * COUNTS_PER_MS;
    for (uint32_t us = 50; !woken && counts() < end; us = MIN(us + us / 4, 4000)) {
        tick_every(us);
        __asm volatile ("wfi" ::: "memory");
    }
    woken = false;
    tick_every(2000);
    idle_counts += COUNTER - before;
}

static void send(int line, const char *data, size_t length) {
    for (int waited_ms = 0; length && waited_ms < WRITE_TIMEOUT_MS;) {
        size_t count = transfer(HOST_WRITE, line, data, length);
        data += count;
        length -= count;
        if (!count) {
            board_wait(1);
            waited_ms++;
        }
    }
}

// This stands still while the board waits, so that it counts work alone.
mp_uint_t mp_hal_ticks_cpu(void) {
    return COUNTER - idle_counts;
}

mp_uint_t mp_hal_ticks_us(void) {
    return FIRST_TICK_MS * 1000 + counts() / (COUNTS_PER_MS / 1000);
}

mp_uint_t mp_hal_ticks_ms(void) {
    return FIRST_TICK_MS + counts() / COUNTS_PER_MS;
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
        mp_event_wait_ms(100);
    }
    return c;
}

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t length) {
    send(serial_line, text, length);
    return length;
}

void board_reset(void) {
    RESET_CONTROL = 0x05FA0004;
    for (;;) {
    }
}

static mp_obj_t urandom(mp_obj_t count) {
    vstr_t bytes;
    vstr_init_len(&bytes, mp_obj_get_int(count));
    transfer(HOST_READ, random_file, bytes.buf, bytes.len);
    return mp_obj_new_bytes_from_vstr(&bytes);
}
MP_DEFINE_CONST_FUN_OBJ_1(mp_os_urandom_obj, urandom);

// The module `_radio`, on which the stand-in for `bluetooth` is built. The handler must `read` until that gives 0.
static mp_obj_t radio_irq(mp_obj_t handler) {
    MP_STATE_VM(radio_handler) = handler;
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(radio_irq_obj, radio_irq);

static mp_obj_t radio_read(mp_obj_t buffer) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(buffer, &info, MP_BUFFER_WRITE);
    size_t count = MIN(info.len, ringbuf_avail(&radio_rx));
    ringbuf_get_bytes(&radio_rx, info.buf, count);
    radio_scheduled &= count > 0;
    return MP_OBJ_NEW_SMALL_INT(count);
}
static MP_DEFINE_CONST_FUN_OBJ_1(radio_read_obj, radio_read);

static mp_obj_t radio_write(mp_obj_t data) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(data, &info, MP_BUFFER_READ);
    send(radio_line, info.buf, info.len);
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(radio_write_obj, radio_write);

static const mp_rom_map_elem_t radio_table[] = {
    { MP_ROM_QSTR(MP_QSTR_irq), MP_ROM_PTR(&radio_irq_obj) },
    { MP_ROM_QSTR(MP_QSTR_read), MP_ROM_PTR(&radio_read_obj) },
    { MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&radio_write_obj) },
};
static MP_DEFINE_CONST_DICT(radio_globals, radio_table);
const mp_obj_module_t radio_module = {.base = {&mp_type_module}, .globals = (mp_obj_dict_t *)&radio_globals};
MP_REGISTER_MODULE(MP_QSTR__radio, radio_module);

// The module `_disk`, a block device with 512 blocks of 4 KB. It needs no erasing.
static mp_obj_t disk_move(size_t count, const mp_obj_t *arguments, bool reading) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(arguments[1], &info, MP_BUFFER_READ);
    char *place = DISK + mp_obj_get_int(arguments[0]) * 4096 + (count > 2 ? mp_obj_get_int(arguments[2]) : 0);
    memcpy(reading ? info.buf : place, reading ? place : info.buf, info.len);
    return mp_const_none;
}

static mp_obj_t disk_read(size_t count, const mp_obj_t *arguments) {
    return disk_move(count, arguments, true);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(disk_read_obj, 2, 3, disk_read);

static mp_obj_t disk_write(size_t count, const mp_obj_t *arguments) {
    return disk_move(count, arguments, false);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(disk_write_obj, 2, 3, disk_write);

static mp_obj_t disk_ioctl(mp_obj_t operation, mp_obj_t argument) {
    return MP_OBJ_NEW_SMALL_INT(mp_obj_get_int(operation) == 4 ? 512 : mp_obj_get_int(operation) == 5 ? 4096 : 0);
}
static MP_DEFINE_CONST_FUN_OBJ_2(disk_ioctl_obj, disk_ioctl);

static const mp_rom_map_elem_t disk_table[] = {
    { MP_ROM_QSTR(MP_QSTR_readblocks), MP_ROM_PTR(&disk_read_obj) },
    { MP_ROM_QSTR(MP_QSTR_writeblocks), MP_ROM_PTR(&disk_write_obj) },
    { MP_ROM_QSTR(MP_QSTR_ioctl), MP_ROM_PTR(&disk_ioctl_obj) },
};
static MP_DEFINE_CONST_DICT(disk_globals, disk_table);
const mp_obj_module_t disk_module = {.base = {&mp_type_module}, .globals = (mp_obj_dict_t *)&disk_globals};
MP_REGISTER_MODULE(MP_QSTR__disk, disk_module);

// Returns the size of the heap.
size_t board_init(void) {
    extern const uint32_t isr_vector[];
    COPROCESSOR_ACCESS |= 0xf << 20;
    serial_line = host_call(HOST_OPEN, (uint32_t)":tt", 0, 3);
    radio_line = host_call(HOST_OPEN, (uint32_t)":tt", 4, 3);
    random_file = host_call(HOST_OPEN, (uint32_t)"/dev/urandom", 1, 12);
    memcpy(vectors, isr_vector, sizeof(vectors));
    vectors[15] = (uint32_t)tick_interrupt;
    VECTOR_TABLE = (uint32_t)vectors;
    tick_every(2000);
    return HEAP_REQUEST && HEAP_REQUEST <= MICROPY_HEAP_SIZE ? HEAP_REQUEST : 96 * 1024;
}

void board_stop_radio(void) {
    MP_STATE_VM(radio_handler) = MP_OBJ_NULL;
    radio_scheduled = false;
}

// The 16 MB of external RAM are a file on the host: a 2 MB littlefs disk, then a read-only file system, /rom.
void board_boot(void) {
    static const char mount[] =
        "def _mount():\n"
        " import _disk, sys, uctypes, vfs\n"
        " try: disk = vfs.VfsLfs2(_disk, mtime=False)\n"
        " except OSError: vfs.VfsLfs2.mkfs(_disk); disk = vfs.VfsLfs2(_disk, mtime=False)\n"
        " vfs.mount(disk, '/')\n"
        " vfs.mount(vfs.VfsRom(uctypes.bytearray_at(0x21200000, 14 << 20)), '/rom')\n"
        " sys.path.extend(('/lib', '/rom'))\n"
        "_mount(); del _mount\n";
    vstr_t source = {sizeof(mount), sizeof(mount) - 1, (char *)mount, true};
    pyexec_vstr(&source, false);
    pyexec_file_if_exists("boot.py");
    if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL) {
        pyexec_file_if_exists("main.py");
    }
}
