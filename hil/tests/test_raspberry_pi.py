"""The Linux runtime as a 32-bit Raspberry Pi runs it: on ARM, and with no NumPy, numba or LiteRT."""

from contextlib import ExitStack

import armhf
import pytest
import soundfile
from wearing import assert_pulled_equals, played_out, table

import phonokit
from phonokit.firmware.bundle import for_linux
from phonokit.link.connection import Connection
from phonokit.link.devices import open_port
from phonokit_hil.process import Process

pytestmark = pytest.mark.full


@pytest.fixture(scope="module")
def pi(tmp_path_factory):
    python, folder = armhf.python(), tmp_path_factory.mktemp("pi")
    for name, content in for_linux().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    with ExitStack() as stack:
        command = [*python, "-E", "-S", "-m", "phonokit_device.boot", str(folder / "home"), "--stdio"]
        port = stack.enter_context(open_port(Process(stack, command, {}, cwd=folder).port))
        device = phonokit.Device("armhf", Connection(port, "armhf", 600))
        assert [device.about[key] for key in ("board", "kernels", "network")] == ["Linux armv7l", "python", "python"]
        yield device


@pytest.mark.parametrize("method", ["track", "envelope"])
def test_it_verifies_bit_for_bit(pi, method):
    result = phonokit.verify(phonokit.simulate_wearer(11, 90, rate=4000).sound, pi, rate=4000, method=method)
    assert result.identical, result.mismatch
    assert result.events > 10


def test_it_is_flashed_and_its_log_equals_the_analysis(pi, tmp_path):
    soundfile.write(path := tmp_path / "heart.wav", phonokit.simulate_wearer(11, 75).sound, 1000)
    assert phonokit.flash(pi, {"sensor": "replay", "source": path, "speed": 0, "at_end": "stop"}).identical
    played_out(pi)
    phonokit.pull(tmp_path / "night", pi)
    (run,) = table(tmp_path / "night", "runs.csv")
    assert_pulled_equals(tmp_path / "night", run["run"], phonokit.analyze(path))
