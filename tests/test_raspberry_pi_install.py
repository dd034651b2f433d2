"""The install commands of docs/how-to/raspberry-pi.md, against what has a wheel for each Raspberry Pi."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from phonokit.firmware import bundle
from phonokit_core.errors import PhonokitError

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
COMMANDS = dict(
    re.findall(r"### (\d+)-bit.*?```sh\n(.*?)```", (ROOT / "docs/how-to/raspberry-pi.md").read_text(), re.DOTALL)
)
# What Debian 13 packages for armhf, of which PyPI has no wheel for it: its name there, and its version.
FROM_APT = {
    "cryptography": ("python3-cryptography", "43.0.0"),
    "matplotlib": ("python3-matplotlib", "3.10.1"),
    "numpy": ("python3-numpy", "2.2.4"),
    "PyWavelets": ("python3-pywt", "1.4.1"),
    "scipy": ("python3-scipy", "1.15.3"),
    "soundfile": ("python3-soundfile", "0.13.1"),
    "soxr": ("python3-soxr", "0.5.0.post1"),
}
BUILT_WITHOUT_A_COMPILER = {"dbus-fast"}


def wanted(bits, machine):
    """What pip asks for when the kernel reports that machine."""
    extras = Requirement(re.search(r'pip install "?\.(\[.*\])?', COMMANDS[bits]).expand(r"phonokit\1")).extras
    lines = PROJECT["dependencies"] + [line for extra in extras for line in PROJECT["optional-dependencies"][extra]]
    system = {"platform_machine": machine, "sys_platform": "linux", "platform_system": "Linux"}
    return {one.name: one for one in map(Requirement, lines) if not one.marker or one.marker.evaluate(system)}


@pytest.mark.parametrize("machine", ["aarch64", "armv7l", "armv6l"])
def test_32_bits_ask_for_nothing_that_exists_only_for_64(machine):
    asked = wanted("32", machine)
    assert not asked.keys() & {"ai-edge-litert", "littlefs-python", "numba"}
    assert ("mpy-cross" in asked) == (machine != "armv6l")
    for name, (package, version) in FROM_APT.items():
        assert package in COMMANDS["32"].split()
        assert version in asked[name].specifier


def test_64_bits_get_the_fast_kernels():
    assert wanted("64", "aarch64").keys() >= {"ai-edge-litert", "numba"}


def test_a_computer_without_mpy_cross_is_told_so_only_when_it_needs_it(monkeypatch):
    program = "import sys; sys.modules['mpy_cross'] = None; import phonokit.firmware.flashing"
    subprocess.run([sys.executable, "-c", program], check=True)
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    with pytest.raises(PhonokitError, match="need mpy-cross"):
        bundle.compile_module("never_compiled.py", b"", "armv6m")


@pytest.mark.full
@pytest.mark.parametrize(
    ("bits", "wheels", "python", "glibc"),
    [("64", "aarch64", "3.11", 36), ("64", "aarch64", "3.13", 41), ("32", "armv7l", "3.13", 41)],
    ids=["debian-12", "debian-13", "debian-13-armhf"],
)
def test_pip_finds_a_wheel_for_everything_else(tmp_path, bits, wheels, python, glibc):
    asked = wanted(bits, "aarch64")
    names = asked.keys() - (FROM_APT.keys() | BUILT_WITHOUT_A_COMPILER if bits == "32" else set())
    platforms = [f"manylinux2014_{wheels}", *(f"manylinux_2_{minor}_{wheels}" for minor in range(17, glibc + 1))]
    command = [sys.executable, "-m", "pip", "install", "--dry-run", "--only-binary=:all:", f"--target={tmp_path}"]
    command += [f"--python-version={python}", *(f"--platform={platform}" for platform in platforms)]
    command += ["--no-deps"] if bits == "32" else []  # pip cannot be told what apt has installed.
    done = subprocess.run([*command, *(f"{name}{asked[name].specifier}" for name in names)], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
