"""MicroPython's QEMU port, made to behave like a board, for three cores. `board.c` says what that adds."""

import os
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from phonokit_core.errors import PhonokitError
from phonokit_hil.firmware.cache import cached, fingerprint, run
from phonokit_hil.firmware.source import SOURCE_VARIABLE, fetch_source, source_version

Edit = tuple[str, str, str]  # A file of the port, a pattern, and its replacement.

_HERE = Path(__file__).parent
_BOARD = "boards/PHONOKIT/mpconfigboard.mk"
_CONFIG = """
#include <stddef.h>
#define MICROPY_PY_ASYNCIO (0)
#define MICROPY_OPT_COMPUTED_GOTO (1)
#define MICROPY_PY_OS_URANDOM (1)
#define MICROPY_INTERNAL_WFE(ms) board_wait(ms)
void board_init(void);
void board_boot(void);
void board_wait(uint32_t ms);
void board_soft_reset(void);
__attribute__((noreturn)) void board_reset(void);
extern const struct _mp_obj_fun_builtin_fixed_t mp_os_urandom_obj;
"""
# The port's own settings for these features give way to the defaults of a real board.
_EDITS = (
    ("mpconfigport.h", r"^.*MICROPY_(PY_(SYS_STDIO_BUFFER|SELECT|TIME|ASYNCIO) |MEM_STATS|MALLOC_USES).*\n", ""),
    ("mpconfigport.h", r"\Z", _CONFIG),
    ("main.c", r"^static .*gc_heap.*\n", ""),
    ("main.c", r"^    gc_init\(.*", "    board_init();"),
    ("main.c", r"^        mp_init\(\);", "        board_boot();"),
    ("main.c", r"^        gc_sweep_all", r"        board_soft_reset();\n\g<0>"),
    ("modmachine.c", r"exit\(0\)", "board_reset()"),
    (_BOARD, r"\Z", "SRC_C += shared/timeutils/timeutils.c\n"),
)
# `cryptolib`, as the Pico W and the ESP32 have it: Mbed TLS's AES, without the counter mode.
_CRYPTOLIB = """
CFLAGS += -DMICROPY_PY_CRYPTOLIB=1 -I$(TOP)/lib/mbedtls/include -DMBEDTLS_CONFIG_FILE='"aes_config.h"'
SRC_C += lib/mbedtls/library/aes.c lib/mbedtls/library/platform_util.c
"""
_XTENSA = """
QEMU_ARCH = xtensa
QEMU_MACHINE = user
CROSS_COMPILE = xtensa-lx106-elf-
CFLAGS += -DMICROPY_HW_MCU_NAME='"lx106"' -mlongcalls -mtext-section-literals
CFLAGS += -DMICROPY_EMIT_XTENSA=1 -DMICROPY_GCREGS_SETJMP=1
LDSCRIPT = xtensa.ld
LDFLAGS += -nostartfiles -Wl,-N
SRC_C += xtensa_arithmetic.c shared/runtime/gchelper_generic.c
"""
_XTENSA_CONFIG = """
#include <stddef.h>
#define MP_PLAT_COMMIT_EXEC(code, size, relocations) board_commit(code, size, relocations)
void *board_commit(void *code, size_t size, void *relocations);
"""


@dataclass(frozen=True)
class Recipe:
    """`like` is the port's board that it starts from. Of the `files` here, the first is what `board.c` includes."""

    compiler: str
    packages: str
    like: str
    files: tuple[str, ...]
    edits: tuple[Edit, ...]
    submodules: tuple[str, ...] = ()


RECIPES = {
    "cortex-m4": Recipe(
        "arm-none-eabi-gcc",
        "qemu-system-arm gcc-arm-none-eabi libnewlib-arm-none-eabi",
        "MPS2_AN385",
        ("cortex_m4.c", "semihosting.c", "radio.c", "aes_config.h"),
        (
            ("mcu/arm/mps2.ld", r"\*\(\.rodata\*\)", r"\g<0> *(.ARM.exidx*)"),
            (_BOARD, "an385", "an386"),
            (_BOARD, "Cortex-M3", "Cortex-M4"),
            (_BOARD, "armv7m", "armv7emsp"),
            (_BOARD, "cortex-m3 -mfloat-abi=soft", "cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard"),
            (_BOARD, r"\Z", _CRYPTOLIB),
            ("../../extmod/modcryptolib.c", "MICROPY_SSL_MBEDTLS", "1"),
        ),
        ("mbedtls",),
    ),
    "rv32": Recipe(
        "riscv64-unknown-elf-gcc",
        "qemu-system-misc gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf",
        "VIRT_RV32",
        ("rv32.c", "semihosting.c"),
        (
            ("mcu/rv32/virt.ld", "ORIGIN = 0x80000000", "ORIGIN = 0x81000000"),  # After the disk and /rom.
            ("Makefile", r"^(LDFLAGS .*-march=)\S+", r"\1rv32imac"),  # GCC 12 has no library for rv32imac_zicsr.
        ),
    ),
    "xtensa": Recipe(
        "xtensa-lx106-elf-gcc",
        "qemu-user gcc-xtensa-lx106 picolibc-xtensa-lx106-elf",
        "VIRT_RV32",
        ("xtensa.c", "xtensa_arithmetic.c", "xtensa.ld"),
        (
            (_BOARD, r"(?s)\A.*", _XTENSA),
            ("mpconfigport.h", r"\Z", _XTENSA_CONFIG),
            ("mpconfigport.h", "MICROPY_FLOAT_IMPL_FLOAT", "MICROPY_FLOAT_IMPL_NONE"),  # Its libgcc lacks floats.
            ("main.c", r"set_limit\(10240\)", "set_limit(40000)"),
            ("Makefile", r"^\tuart\.c.*\n| -Werror", ""),
        ),
    ),
}


def install_hint(core: str) -> str:
    return f"On Debian: apt-get install {RECIPES[core].packages} gcc make"


def firmware(core: str = "cortex-m4") -> Path:
    """The firmware's ELF file. The first call builds it, in about a minute."""
    recipe = RECIPES[core]
    files = [_HERE / name for name in ("board.c", *recipe.files)]
    version = fingerprint(recipe, _EDITS, source_version(recipe.submodules), *files)
    return cached(f"{core}-{version}.elf", lambda work: _build(core, work))


def _build(core: str, work: Path) -> Path:
    recipe = RECIPES[core]
    if not shutil.which(recipe.compiler):
        raise PhonokitError(f"The emulated board's firmware needs {recipe.compiler}. {install_hint(core)}")
    print(f"Building the firmware of sim:{core}, once. It takes about a minute.", file=sys.stderr)
    port = fetch_source(work, "qemu", recipe.submodules) / "ports" / "qemu"
    for name in recipe.files:
        shutil.copy(_HERE / name, port)
    (port / "mphalport.c").write_text(f'#define CORE_FILE "{recipe.files[0]}"\n' + (_HERE / "board.c").read_text())
    shutil.copytree(port / "boards" / recipe.like, (port / _BOARD).parent)
    for name, pattern, replacement in (*recipe.edits, *_EDITS):
        text, count = re.subn(pattern, replacement, (port / name).read_text(), flags=re.MULTILINE)
        if not count:
            raise PhonokitError(f"{name} is not that of MicroPython 1.25. Point {SOURCE_VARIABLE} at that version.")
        (port / name).write_text(text)
    settings = ["BOARD=PHONOKIT", "FROZEN_MANIFEST=", "MICROPY_VFS_LFS2=1", "MICROPY_HEAP_SIZE=1048576"]
    run(["make", f"-j{os.cpu_count() or 1}", f"PYTHON={sys.executable}", *settings], port, install_hint(core))
    return port / "build-PHONOKIT" / "firmware.elf"
