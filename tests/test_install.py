"""phonokit as users get it: installed outside the checkout, without its extras."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

import phonokit

pytestmark = pytest.mark.full
ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The work tree as a repository of its own, so that uncommitted changes count."""
    copy = tmp_path_factory.mktemp("project") / "phonokit"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__"))
    run("git", "init", "-q", cwd=copy)
    run("git", "add", ".", cwd=copy)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "test", cwd=copy)
    return copy


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    run(sys.executable, "-m", "venv", folder := tmp_path_factory.mktemp("venv"), cwd=folder)
    return folder / "bin"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_demo_analyze_and_verify(project, venv, tmp_path, origin):
    if origin == "wheel":
        run(venv / "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, project, cwd=tmp_path)
    run(venv / "pip", "uninstall", "-y", "phonokit", cwd=tmp_path)
    run(venv / "pip", "install", "--no-compile", next(tmp_path.glob("*.whl"), f"git+{project.as_uri()}"), cwd=tmp_path)
    soundfile.write(tmp_path / "heart.wav", phonokit.simulate_wearer(11, 90, rate=4000).sound, 4000)

    assert "identical on sim:linux" in run(venv / "phonokit", "demo", "--seconds", "15", cwd=tmp_path)
    for flags in ((), ("--float",)):
        result = json.loads(run(venv / "phonokit", "analyze", "heart.wav", "--json", *flags, cwd=tmp_path))
        assert result["summary"]["bpm"] == pytest.approx(90, abs=1)
    # There is no numba here, so this is the plain Python form of the device's loops.
    assert json.loads(run(venv / "phonokit", "verify", "heart.wav", "--device", "sim:linux", "--json", cwd=tmp_path))[
        "identical"
    ]
    if origin == "wheel":
        run(venv / "pip", "install", "pytest", cwd=tmp_path)
        assert "1 passed" in run(venv / "pytest", "--device", "sim:linux", "-k", "silence", cwd=tmp_path)
