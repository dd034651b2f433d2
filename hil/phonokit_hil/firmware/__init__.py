"""Build MicroPython for QEMU's Cortex-M4, once: the result is cached under a hash of what went into it."""

import fcntl
import hashlib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

from phonokit_core.errors import PhonokitError
from phonokit_hil.firmware.source import SOURCE_VARIABLE, fetch_source, run

CACHE_VARIABLE = "PHONOKIT_CACHE"
INSTALL_HINT = "On Debian: apt-get install qemu-system-arm gcc-arm-none-eabi libnewlib-arm-none-eabi gcc make"

_HERE = Path(__file__).parent
_CONFIG = """
#include <stddef.h>
#define MICROPY_PY_ASYNCIO (0)
#define MICROPY_OPT_COMPUTED_GOTO (1)
#define MICROPY_PY_OS_URANDOM (1)
#define MICROPY_INTERNAL_WFE(ms) board_wait(ms)
// In SRAM, as on a real board. At a low address, the collector would take many ordinary numbers for pointers.
#define BOARD_HEAP ((char *)0x20200000)
void board_wait(uint32_t ms);
void board_boot(void);
void board_stop_radio(void);
__attribute__((noreturn)) void board_reset(void);
extern const struct _mp_obj_fun_builtin_fixed_t mp_os_urandom_obj;
size_t board_init(void);
"""
# File, pattern, replacement. The port's own settings for these features give way to the defaults of a real board.
_EDITS = (
    ("mpconfigport.h", r"^.*MICROPY_(PY_(SYS_STDIO_BUFFER|SELECT|TIME|ASYNCIO) |MEM_STATS|MALLOC_USES).*\n", ""),
    ("mpconfigport.h", r"\Z", _CONFIG),
    ("main.c", r"^static .*gc_heap.*\n", ""),
    ("main.c", r"^    gc_init\(.*", "    size_t heap = board_init();"),
    ("main.c", r"^        mp_init\(\);", "        gc_init(BOARD_HEAP, BOARD_HEAP + heap); mp_init(); board_boot();"),
    ("main.c", r"^        gc_sweep_all", r"        board_stop_radio();\n\g<0>"),
    ("modmachine.c", r"exit\(0\)", "board_reset()"),
    ("mcu/arm/mps2.ld", r"\*\(\.rodata\*\)", r"\g<0> *(.ARM.exidx*)"),
    ("boards/M4/mpconfigboard.mk", "an385", "an386"),
    ("boards/M4/mpconfigboard.mk", "Cortex-M3", "Cortex-M4"),
    ("boards/M4/mpconfigboard.mk", "armv7m", "armv7emsp"),
    ("boards/M4/mpconfigboard.mk", "cortex-m3 -mfloat-abi=soft", "cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard"),
    ("boards/M4/mpconfigboard.mk", r"\Z", "SRC_C += shared/timeutils/timeutils.c\n"),
)


def firmware() -> Path:
    """The firmware's ELF file. The first call builds it, in about a minute."""
    recipe = (_HERE / "board.c").read_text() + repr(_EDITS) + os.environ.get(SOURCE_VARIABLE, "")
    cache = Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("phonokit")).absolute()
    built = cache / f"cortex-m4-{hashlib.sha256(recipe.encode()).hexdigest()[:16]}.elf"
    if built.exists():
        return built
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with (cache / "build.lock").open("w") as lock, tempfile.TemporaryDirectory() as work:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not built.exists():
                print("Building the emulated board's firmware, once. It takes about a minute.", file=sys.stderr)
                Path(shutil.copy(_build(Path(work)), built.with_suffix(".partial"))).replace(built)
    except OSError as error:
        raise PhonokitError(
            f"Cannot build the firmware: {error.filename}: {error.strerror}. Set {CACHE_VARIABLE} to a writable folder."
        ) from error
    return built


def _build(work: Path) -> Path:
    if not shutil.which("arm-none-eabi-gcc"):
        raise PhonokitError(f"The emulated board's firmware needs arm-none-eabi-gcc. {INSTALL_HINT}")
    port = fetch_source(work) / "ports" / "qemu"
    shutil.copy(_HERE / "board.c", port / "mphalport.c")
    shutil.copytree(port / "boards" / "MPS2_AN385", port / "boards" / "M4")
    for name, pattern, replacement in _EDITS:
        text, count = re.subn(pattern, replacement, (port / name).read_text(), flags=re.MULTILINE)
        if not count:
            raise PhonokitError(f"{name} is not that of MicroPython 1.25. Point {SOURCE_VARIABLE} at that version.")
        (port / name).write_text(text)
    settings = ["BOARD=M4", "FROZEN_MANIFEST=", "MICROPY_VFS_LFS2=1", "MICROPY_HEAP_SIZE=1048576"]
    run(["make", "-j1", f"PYTHON={sys.executable}", *settings], port, INSTALL_HINT)
    return port / "build-M4" / "firmware.elf"
