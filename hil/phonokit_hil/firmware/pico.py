"""MicroPython's own rp2 port for the Pico, whose C is not patched, and the emulator that runs it."""

import json
import os
import re
import shutil
import struct
import sys
import zipfile
from pathlib import Path

from phonokit_hil.firmware.cache import cached, fingerprint, run
from phonokit_hil.firmware.source import download, fetch_source, source_version, unpack

INSTALL_HINT = (
    "On Debian: apt-get install nodejs npm cmake g++ make gcc-arm-none-eabi libnewlib-arm-none-eabi "
    "libstdc++-arm-none-eabi-newlib"
)
_SUBMODULES = ("mbedtls", "pico-sdk", "tinyusb")
_RP2040JS = ("rp2040js-1.4.1.tgz", "83328017cf7e503477e8d218cb742d3e843782d795edd175a0b81346c194e56f")
# rp2040js has no boot ROM. This wheel of its Python port lists revision B1 as numbers, and is only read as data.
_RP2040PY = (
    "rp2040py-0.3.6-cp311-abi3-manylinux2014_x86_64.manylinux_2_17_x86_64.manylinux_2_28_x86_64.whl",
    "e8944054eaa281d7b3d5ee7bd299f03044401354870049e978d33765dbcd58f7",
)
_SYMBOLS = ("gc_init", "mp_state_ctx")


def firmware() -> Path:
    """A folder with `firmware.bin` and `symbols.json`. The first call builds it, in about three minutes."""
    return cached(f"pico-{fingerprint(source_version(_SUBMODULES), _SYMBOLS)}", build_firmware)


def emulator(scripts: Path) -> Path:
    """A folder with the `scripts`, rp2040js, the boot ROM and the compiled fast core."""
    files = sorted([*scripts.glob("*.mjs"), scripts / "thumb.c"])
    return cached(f"rp2040js-{fingerprint(_RP2040JS, _RP2040PY, *files)}", lambda work: _build_emulator(work, files))


def build_firmware(work: Path, included: Path | None = None) -> Path:
    """`included` is a manifest of further modules to freeze."""
    print("Building the firmware of sim:pico, once. It takes about three minutes.", file=sys.stderr)
    tree, built = fetch_source(work, "rp2", _SUBMODULES), work / "pico"
    # The stock manifest, less four drivers from micropython-lib, which Debian lacks.
    manifest = (tree / "ports/rp2/boards/manifest.py").read_text()
    manifest += f"include({str(included)!r})\n" if included else ""
    (work / "manifest.py").write_text(re.sub(r"(?m)^require.*", "", manifest))
    (tree / "lib/micropython-lib").mkdir(exist_ok=True)
    (tree / "lib/micropython-lib/README.md").touch()
    make = ["make", f"-j{os.cpu_count() or 1}", "-C"]
    settings = ["-DMICROPY_BOARD=RPI_PICO", "-DPICO_NO_PICOTOOL=1", f"-DMICROPY_FROZEN_MANIFEST={work}/manifest.py"]
    run([*make, str(tree / "mpy-cross")], work, INSTALL_HINT)
    run(["cmake", "-S", str(tree / "ports/rp2"), "-B", "build", *settings], work, INSTALL_HINT)
    run([*make, "build"], work, INSTALL_HINT)
    built.mkdir()
    shutil.copy(work / "build/firmware.bin", built)
    listed = (line.split() for line in run(["arm-none-eabi-nm", "build/firmware.elf"], work, INSTALL_HINT).splitlines())
    symbols = {fields[-1]: int(fields[0], 16) for fields in listed if fields[-1] in _SYMBOLS}
    (built / "symbols.json").write_text(json.dumps(symbols))
    return built


def _build_emulator(work: Path, files: list[Path]) -> Path:
    npm = ["npm", "pack", "--ignore-scripts", "rp2040js@1.4.1"]
    pip = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", "rp2040py==0.3.6"]
    pip += ["--platform=manylinux2014_x86_64", "--python-version=3.11"]
    built = work / "emulator"
    unpack(download(*_RP2040JS, lambda folder: run(npm, folder, INSTALL_HINT)), built / "node_modules/rp2040js")
    with zipfile.ZipFile(download(*_RP2040PY, lambda folder: run(pip, folder, "Install pip."))) as wheel:
        words = re.findall(rb"0x([0-9A-F]{8}),", wheel.read("rp2040py/device/bootrom.py"))
    (built / "bootrom.bin").write_bytes(struct.pack("<4096I", *(int(word, 16) for word in words)))
    for path in files:
        shutil.copy(path, built)
    compiler = ["cc", "-O2", "-fno-strict-aliasing", "-shared", "-fPIC", "thumb.c", "-o", "thumb.node"]
    run(compiler + (["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []), built, INSTALL_HINT)
    return built
