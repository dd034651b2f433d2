// What MicroPython's QEMU port lacks to behave like a board: a fast serial line, a clock, sleep, reset, random numbers,
// a disk and boot scripts. It replaces ports/qemu/mphalport.c.
//
// QEMU's UART moves one byte at a time. So the serial line is QEMU's standard input, which is non-blocking and goes
// both ways. `memory` is a file on the host: a 2 MB littlefs disk, a read-only file system, and last the settings.
//
// The core's own file defines COUNTS_PER_MS, HEAP, board_reset, board_soft_reset and the functions declared below.

#include <string.h>

#include "py/gc.h"
#include "py/mphal.h"
#include "py/ringbuf.h"
#include "py/runtime.h"
#include "py/stream.h"
#include "shared/runtime/pyexec.h"

#define REG(address) (*(volatile uint32_t *)(address))
#define DISK_BYTES (2 << 20)
#define MEMORY_BYTES (16 << 20)
#define WRITE_TIMEOUT_MS (500) // As on a USB board, output that nobody takes is dropped.

static struct {
    uint32_t heap_bytes, first_tick_ms;
    char mount_point[16];
} settings;
static char *memory;
static int serial_line, random_file;
static uint8_t rx_memory[1024];
static ringbuf_t rx = {rx_memory, sizeof(rx_memory), 0, 0};
static uint32_t idle_counts;
static volatile bool woken;

static void core_init(void); // Sets `memory` and opens the files.
static uint32_t core_counter(void);
static void core_sleep(uint32_t us); // May end sooner. With 0, the board goes back to work.
static void core_poll(void); // Receives, unless an interrupt does that.
static size_t host_read(int file, void *data, size_t length);
static size_t host_write(int file, const void *data, size_t length);

// What does not fit in the ring stays with the host, which makes the sender wait.
static void receive(int line, ringbuf_t *ring, int interrupt_char) {
    uint8_t data[sizeof(rx_memory)];
    size_t count = host_read(line, data, ringbuf_free(ring));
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

static void send(int line, const char *data, size_t length) {
    for (int waited_ms = 0; length && waited_ms < WRITE_TIMEOUT_MS;) {
        size_t count = host_write(line, data, length);
        data += count;
        length -= count;
        if (!count) {
            board_wait(1);
            waited_ms++;
        }
    }
}

#include CORE_FILE

// The counter wraps within minutes, so this must be called more often than that.
static uint64_t counts(void) {
    static uint64_t total;
    return total += (uint32_t)(core_counter() - (uint32_t)total);
}

// Sleep until input or a timeout. An answer tends to come soon, so the lines are looked at less and less often.
void board_wait(uint32_t ms) {
    uint32_t before = core_counter();
    uint64_t end = counts() + (uint64_t)MIN(ms, 1000) * COUNTS_PER_MS;
    for (uint32_t us = 50; !woken && counts() < end; us = MIN(us + us / 4, 4000)) {
        core_sleep(us);
        core_poll();
    }
    woken = false;
    core_sleep(0);
    idle_counts += core_counter() - before;
}

// This stands still while the board waits, so that it counts work alone.
mp_uint_t mp_hal_ticks_cpu(void) {
    return core_counter() - idle_counts;
}

mp_uint_t mp_hal_ticks_us(void) {
    return settings.first_tick_ms * 1000 + counts() / (COUNTS_PER_MS / 1000);
}

mp_uint_t mp_hal_ticks_ms(void) {
    return settings.first_tick_ms + counts() / COUNTS_PER_MS;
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
    if (!ringbuf_avail(&rx)) {
        core_poll();
    }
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

static mp_obj_t urandom(mp_obj_t count) {
    vstr_t bytes;
    vstr_init_len(&bytes, mp_obj_get_int(count));
    host_read(random_file, bytes.buf, bytes.len);
    return mp_obj_new_bytes_from_vstr(&bytes);
}
MP_DEFINE_CONST_FUN_OBJ_1(mp_os_urandom_obj, urandom);

// The module `_disk`, a block device with 512 blocks of 4 KB. It needs no erasing.
static mp_obj_t disk_move(size_t count, const mp_obj_t *arguments, bool reading) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(arguments[1], &info, MP_BUFFER_READ);
    char *place = memory + mp_obj_get_int(arguments[0]) * 4096 + (count > 2 ? mp_obj_get_int(arguments[2]) : 0);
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

void board_init(void) {
    core_init();
    memcpy(&settings, memory + MEMORY_BYTES - sizeof(settings), sizeof(settings));
}

void board_boot(void) {
    static const char mount[] =
        "def _mount():\n"
        " import _disk, os, sys, uctypes, vfs\n"
        " try: disk = vfs.VfsLfs2(_disk, mtime=False)\n"
        " except OSError: vfs.VfsLfs2.mkfs(_disk); disk = vfs.VfsLfs2(_disk, mtime=False)\n"
        " vfs.mount(disk, '%s'); os.chdir('%s')\n"
        " vfs.mount(vfs.VfsRom(uctypes.bytearray_at(%u, %u)), '/rom')\n"
        " sys.path.extend(('/lib', '/rom'))\n"
        "_mount(); del _mount\n";
    gc_init(HEAP, HEAP + settings.heap_bytes);
    mp_init();
    VSTR_FIXED(source, sizeof(mount) + 64);
    const char *at = settings.mount_point;
    vstr_printf(&source, mount, at, at, (unsigned)memory + DISK_BYTES, MEMORY_BYTES - DISK_BYTES);
    pyexec_vstr(&source, false);
    pyexec_file_if_exists("boot.py");
    if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL) {
        pyexec_file_if_exists("main.py");
    }
}
