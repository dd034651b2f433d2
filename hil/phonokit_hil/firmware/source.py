"""MicroPython 1.25's source: from a folder that the user names, or from Debian's source package."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from phonokit_core.errors import PhonokitError

SOURCE_VARIABLE = "PHONOKIT_MICROPYTHON"
_ARCHIVE = "micropython_1.25.0+ds.orig.tar.xz"
_SHA256 = "7b25be99a502f070b2de81dafc08da7051d992325d6e67daa9045a918fffdbea"
_SUITE = "trixie"
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_REMEDY = f"Set {SOURCE_VARIABLE} to a folder with MicroPython 1.25's source."


def fetch_source(work: Path) -> Path:
    """A copy of the source below `work`, free to be changed."""
    tree = work / "micropython"
    if given := os.environ.get(SOURCE_VARIABLE):
        if not (Path(given) / "ports" / "qemu" / "main.c").is_file():
            raise PhonokitError(f"{given} has no ports/qemu, so it is not MicroPython's source. {_REMEDY}")
        # Of the ports, which make up most of the tree, only QEMU's is needed.
        shutil.copytree(given, tree, symlinks=True, ignore=shutil.ignore_patterns(".git", "ports", "tests", "docs"))
        shutil.copytree(Path(given, "ports", "qemu"), tree / "ports" / "qemu", ignore=shutil.ignore_patterns("build-*"))
        return tree
    archive = _download(work)
    if not archive.exists() or hashlib.sha256(archive.read_bytes()).hexdigest() != _SHA256:
        raise PhonokitError(f"Debian's micropython source package is not the expected one. {_REMEDY}")
    tree.mkdir()
    run(["tar", "-xf", str(archive), "-C", str(tree), "--strip-components=1"], work, "Install tar and xz.")
    return tree


def run(command: list[str], folder: Path, remedy: str) -> str:
    """A failure is reported with the command's last lines."""
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    except OSError as error:
        raise PhonokitError(f"The emulated board's firmware needs {command[0]}. {remedy}") from error
    if done.returncode:
        last = " ".join(" ".join(done.stderr.splitlines()[-3:]).split())
        raise PhonokitError(f"{command[0]} failed while making the emulated board's firmware ({last}). {remedy}")
    return done.stdout


def _download(work: Path) -> Path:
    """With lists of its own, so that it needs no root and leaves the system's apt alone."""
    targets = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
    mirrors = [uri for uri in run(targets, work, _REMEDY).split() if uri.rstrip("/").endswith("/debian")]
    if not mirrors:
        raise PhonokitError(f"apt has no Debian mirror to take MicroPython's source from. {_REMEDY}")
    for folder in ("lists/partial", "cache", "parts"):
        (work / folder).mkdir(parents=True)
    (work / "sources.list").write_text(f"deb-src [signed-by={_KEYRING}] {mirrors[0]} {_SUITE} main\n")
    places = {"Etc::SourceList": "sources.list", "Etc::SourceParts": "parts", "State::Lists": "lists", "Cache": "cache"}
    apt = ["apt-get", "-qq", *(f"-oDir::{key}={work / place}" for key, place in places.items())]
    run([*apt, "update"], work, _REMEDY)
    run([*apt, "source", "--download-only", "micropython"], work, _REMEDY)
    return work / _ARCHIVE
