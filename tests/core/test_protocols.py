"""The device's kernels and the methods are loaded by name, which hides them from mypy. This shows them to it."""

import subprocess
import sys
from pathlib import Path

from phonokit_device import kernels

CHECKS = """
import device_set
from phonokit_core import protocols, streaming
kernel_set: protocols.Kernels = device_set
method: type[protocols.Method] = streaming.Stream
"""


def test_the_devices_kernels_and_the_base_of_all_methods_fit_their_protocols(tmp_path):
    imports = ["from {} import {}".format(*path.rsplit(".", 1)) for path in kernels._CLASSES.split()[1::2]]
    (tmp_path / "device_set.py").write_text("\n".join([*imports, "BLOCK_TICKS = PIECE_SAMPLES = 1"]))
    (tmp_path / "checks.py").write_text(CHECKS)
    command = [sys.executable, "-m", "mypy", *tmp_path.glob("*.py")]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
