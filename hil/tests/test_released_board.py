"""A board that the last release flashed, with that release's own host, is read and updated by today's."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from wearing import table, until

import phonokit
from phonokit.link.ports.counters import CounterFile
from phonokit_hil.plugin import REQUIRED, need_emulator

pytestmark = [pytest.mark.full, pytest.mark.timeout(1500)]
RELEASE = "7d8c02a"
FOLDERS = ("shared", "device", "models", "host")
# The release knows no slow emulator, so its clock is held back by the board's lag.
RELEASED_COMMAND = """
import pathlib, runpy, struct, sys, time
counters, monotonic = pathlib.Path(sys.argv.pop(1)), time.monotonic
time.monotonic = lambda *_: monotonic() - struct.unpack_from("d", counters.read_bytes())[0]
runpy.run_module("phonokit", run_name="__main__")
"""


@pytest.fixture(scope="module")
def released_flash(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "archive", RELEASE, *FOLDERS], cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        (pytest.fail if os.environ.get(REQUIRED) else pytest.skip)(f"This clone lacks the commit {RELEASE}.")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in FOLDERS)}

    def flash(port, *values):
        command = [sys.executable, "-c", RELEASED_COMMAND, CounterFile(port).path, "flash", "--device", port, *values]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return flash


# On the Pico, the release's I2S driver does not outlive the storing of its own configuration.
@pytest.mark.parametrize(
    ("kind", "values"), [("cortex-m4", ["speed=5"]), ("pico", ["sensor=adc"]), ("linux", ["speed=5"])]
)
def test_it_is_updated_and_keeps_its_log_and_configuration(released_flash, tmp_path, kind, values):
    if kind != "linux":
        need_emulator(f"sim:{kind}")
    with phonokit.emulate(kind, profile="belt", blank=True) as board:
        released_flash(board.port, "name=old", "profile=belt", "log_limit_kb=500", *values)
        assert phonokit.info(board.port).restarts is None  # The release's runtime does not say.
        config, before = phonokit.configure(board.port), tmp_path / "before"
        until(lambda: any(run.rates for run in phonokit.pull(before, board.port).runs), 900)

        with pytest.raises(phonokit.DeviceError, match="too old for early beats"):
            next(phonokit.stream(board.port, early=True))
        for profile in ("chest", "belt"):  # Each plan passes its self-test on the old runtime.
            assert phonokit.configure(board.port, {"profile": profile})["profile"] == profile
        if kind == "linux":
            assert phonokit.verify(phonokit.simulate_wearer(3).sound, board.port, rate=1000, method="sounds").identical

        flashed = phonokit.flash(board.port)
        assert (flashed.identical, flashed.config) == (True, config)
        phonokit.reset(board.port)
        info = phonokit.info(board.port)
        assert (info.name, info.listening, info.restarts) == ("old", True, 0)
        phonokit.pull(after := tmp_path / "after", board.port)
    for segment in (before / "log").iterdir():
        assert (after / "log" / segment.name).read_bytes().startswith(segment.read_bytes())
    rates = [row["bpm"] for row in table(before, "heart_rate.csv")]
    assert rates == [row["bpm"] for row in table(after, "heart_rate.csv")][: len(rates)]
