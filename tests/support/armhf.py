"""Debian's Python for 32-bit ARM, with nothing but its standard library, run by qemu-user."""

import os
import shutil

import pytest

from phonokit_hil.firmware.cache import cached, fingerprint, run
from phonokit_hil.plugin import REQUIRED

_SUITE = "bookworm"
_PACKAGES = (
    *("python3.11-minimal", "libpython3.11-minimal", "libpython3.11-stdlib"),
    *("libc6", "libexpat1", "libgcc-s1", "libssl3", "zlib1g"),
)
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_REMEDY = "It needs Debian's apt, dpkg-deb and archive keyring."


def python():
    """The command that starts it. The first call downloads it."""
    if missing := [tool for tool in ("qemu-arm", "apt-get") if not shutil.which(tool)]:
        give_up = pytest.fail if os.environ.get(REQUIRED) else pytest.skip
        give_up(f"32-bit ARM needs {missing[0]}. On Debian: apt-get install qemu-user")
    root = cached(f"armhf-python-{fingerprint(_SUITE, _PACKAGES)}", _unpack)
    return ["qemu-arm", "-L", str(root), str(root / "usr/bin/python3.11")]


def _unpack(work):
    """With lists of its own, so that it needs no root and leaves the system's apt alone. apt checks the signatures."""
    known = run(["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"], work, _REMEDY).split()
    mirrors = [uri for uri in known if uri.rstrip("/").endswith("/debian")]
    assert mirrors, "apt has no Debian mirror."
    for folder in ("lists/partial", "cache", "parts"):
        (work / folder).mkdir(parents=True)
    (work / "sources.list").write_text(f"deb [signed-by={_KEYRING}] {mirrors[0]} {_SUITE} main\n")
    places = {"Etc::SourceList": "sources.list", "Etc::SourceParts": "parts", "State::Lists": "lists", "Cache": "cache"}
    apt = ["apt-get", "-qq", "-oAPT::Architecture=armhf", "-oAPT::Architectures=armhf", "-oAcquire::Retries=3"]
    apt += ["-oDir::State::status=/dev/null", *(f"-oDir::{key}={work / place}" for key, place in places.items())]
    run([*apt, "update"], work, _REMEDY)
    run([*apt, "download", *_PACKAGES], work, _REMEDY)
    for package in work.glob("*.deb"):
        run(["dpkg-deb", "-x", package.name, "root"], work, _REMEDY)
    return work / "root"
