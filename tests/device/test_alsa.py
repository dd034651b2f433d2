"""The ALSA sensor, with the real arecord."""

import shutil
import time

import numpy as np
import pytest

from phonokit_core.errors import PhonokitError
from phonokit_device import sensors
from phonokit_device.boards.linux import Board


@pytest.fixture
def alsa(tmp_path, monkeypatch):
    """Real arecord, on a device that ALSA's own file plug-in feeds."""
    if not shutil.which("arecord"):
        pytest.skip("needs arecord")
    (tmp_path / "alsa.conf").write_text(
        f'pcm.vest {{ type file slave.pcm {{ type null }} file "/dev/null" infile "{tmp_path}/in.raw" }}'
    )
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    return lambda source: sensors.find("alsa")(Board([], str(tmp_path)), {"rate": 8000, "source": source}, 4, 500)


def next_block(sensor):
    while (block := sensor.read()) is None:
        time.sleep(0.002)
    return bytes(block)


def test_alsa_gives_four_channels_and_a_recorder_that_stops_leaves_a_gap(alsa, tmp_path):
    (sound := np.arange(4 * 80_000, dtype="<i4")).tofile(tmp_path / "in.raw")
    sensor = alsa("vest")
    assert b"".join(next_block(sensor) for _ in range(8)) == sound[:16_000].tobytes()
    assert sensor.lost == 0
    sensor._process.kill()
    while not sensor.lost:
        block = next_block(sensor)
    sensor.close()
    assert block == sound[:2000].tobytes()


def test_a_missing_alsa_device_is_explained(alsa):
    with pytest.raises(PhonokitError, match=r"nothing cannot record .* arecord -L"):
        alsa("nothing")
