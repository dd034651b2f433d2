"""`flash --device local`, with a systemctl that only starts what the unit says."""

import os
import shlex
import signal
import sys

import pytest
import soundfile

import phonokit
from phonokit.link.ports import local

pytestmark = pytest.mark.full

SYSTEMCTL = """#!{python}
import os, shlex, subprocess, sys
from pathlib import Path

with open("{folder}/calls", "a") as calls:
    print(*sys.argv[1:], file=calls)
if "restart" in sys.argv:
    unit = Path(os.environ["XDG_CONFIG_HOME"], "systemd/user/phonokit.service").read_text()
    words = shlex.split(unit.split("ExecStart=")[1].splitlines()[0].replace("%%", "%"))
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    Path("{folder}/pid").write_text(str(subprocess.Popen(words, **quiet).pid))
"""


@pytest.fixture
def folder(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("pi")
    for name in ("systemctl", "loginctl"):
        (folder / name).write_text(SYSTEMCTL.format(python=sys.executable, folder=folder))
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(folder))
    monkeypatch.setenv("XDG_STATE_HOME", str(folder / "10% a"))
    monkeypatch.setattr(local, "is_root", lambda: False)
    yield folder
    if (folder / "pid").exists():
        os.kill(int((folder / "pid").read_text()), signal.SIGTERM)


def test_flash_installs_a_service_that_the_other_commands_then_find(folder):
    soundfile.write(folder / "heart.wav", phonokit.simulate_wearer(20, 75).sound, 1000)
    flashed = phonokit.flash("local", {"sensor": "replay", "source": folder / "heart.wav", "speed": 10})
    assert flashed.identical
    assert "--user enable phonokit.service" in (folder / "calls").read_text()
    rate = next(one.bpm for one in phonokit.stream() if isinstance(one, phonokit.Window))
    assert rate == pytest.approx(75, abs=1)
    assert phonokit.flash("local").files_sent == 0


def test_a_computer_without_systemd_is_told_so(folder):
    (folder / "systemctl").unlink()
    with pytest.raises(phonokit.DeviceError, match="systemd cannot be reached") as refusal:
        phonokit.flash("local")
    assert shlex.split(str(refusal.value).partition("run: ")[2])[:4] == ["sudo", sys.executable, "-m", "phonokit"]


def test_a_users_service_that_fails_points_to_the_users_journal(folder):
    (folder / "systemctl").write_text('#!/bin/sh\ntest "$2" != enable\n')
    with pytest.raises(phonokit.DeviceError, match=r"enable phonokit.service failed .* journalctl --user -e"):
        phonokit.flash("local")
