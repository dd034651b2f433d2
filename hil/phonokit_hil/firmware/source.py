"""What the firmware is built from. Each download is pinned by its version and its SHA-256."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from phonokit_core.errors import PhonokitError
from phonokit_hil.firmware.cache import cache_folder, cached, run

SOURCE_VARIABLE = "PHONOKIT_MICROPYTHON"
# Debian strips MicroPython's submodules, and packages them apart. Each is a path in its pool, and a hash.
MICROPYTHON = (
    "m/micropython/micropython_1.25.0+ds.orig.tar.xz",
    "7b25be99a502f070b2de81dafc08da7051d992325d6e67daa9045a918fffdbea",
)
SUBMODULES = {
    "mbedtls": (
        "m/mbedtls/mbedtls_3.6.6.orig.tar.bz2",
        "8fb65fae8dcae5840f793c0a334860a411f884cc537ea290ce1c52bb64ca007a",
    ),
    "pico-sdk": (
        "p/pico-sdk/pico-sdk-source_2.1.1-1_all.deb",
        "507a3ca37636641bc90239d7c04dc9dc28c5008087a8162102ea94d2273153d3",
    ),
    "tinyusb": (
        "t/tinyusb/tinyusb-source_0.18.0+dfsg-1_all.deb",
        "01ce2c645df68f14a8a7dcfc8fb355713152543757955820479a87949a61154e",
    ),
}
_REMEDY = f"Set {SOURCE_VARIABLE} to a folder with MicroPython 1.25's source."


def fetch_source(work: Path, port: str, submodules: tuple[str, ...]) -> Path:
    """A copy of MicroPython's source below `work`, free to be changed."""
    tree = work / "micropython"
    if given := os.environ.get(SOURCE_VARIABLE):
        if not (Path(given) / "ports" / port / "main.c").is_file():
            raise PhonokitError(f"{given} has no ports/{port}, so it is not MicroPython's source. {_REMEDY}")
        if missing := [name for name in submodules if not any(Path(given, "lib", name).glob("*"))]:
            raise PhonokitError(
                f"{given} lacks lib/{missing[0]}. Run there: git submodule update --init lib/{missing[0]}"
            )
        # The other ports make up most of the tree.
        shutil.copytree(given, tree, symlinks=True, ignore=shutil.ignore_patterns(".git", "ports", "tests", "docs"))
        shutil.copytree(Path(given, "ports", port), tree / "ports" / port, ignore=shutil.ignore_patterns("build-*"))
        return tree
    unpack(from_debian(*MICROPYTHON), tree)
    for name in submodules:
        archive = from_debian(*SUBMODULES[name])
        if archive.suffix == ".deb":
            run(["dpkg-deb", "-x", str(archive), "debs"], work, _REMEDY)
            shutil.copytree(work / "debs/usr/src" / name, tree / "lib" / name, symlinks=True, dirs_exist_ok=True)
        else:
            unpack(archive, tree / "lib" / name)
    return tree


def source_version(submodules: tuple[str, ...]) -> object:
    """For a build's fingerprint."""
    return os.environ.get(SOURCE_VARIABLE) or [MICROPYTHON, *(SUBMODULES[name] for name in submodules)]


def download(name: str, sha256: str, fetch: Callable[[Path], object]) -> Path:
    """The cached file. `fetch` puts it into a folder. A user may also put it into the cache by hand."""

    def fetched(work: Path) -> Path:
        fetch(work)
        return _checked(work / name, sha256)

    return _checked(cached(f"downloads/{name}", fetched), sha256)


def _checked(path: Path, sha256: str) -> Path:
    if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != sha256:
        raise PhonokitError(
            f"{path.name} is not the expected file, whose SHA-256 is {sha256}. "
            f"Put the right one into {cache_folder() / 'downloads'}."
        )
    return path


def from_debian(pool_path: str, sha256: str) -> Path:
    """Through apt's own helper, which knows the system's mirror and proxy, and needs no root."""
    name = PurePosixPath(pool_path).name

    def fetch(work: Path) -> None:
        remedy = f"Put {name} into {cache_folder() / 'downloads'}. Or: {_REMEDY}"
        targets = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
        mirrors = [uri.rstrip("/") for uri in run(targets, work, remedy).split() if uri.rstrip("/").endswith("/debian")]
        if not mirrors:
            raise PhonokitError(f"apt has no Debian mirror to take {name} from. {remedy}")
        address = f"{mirrors[0]}/pool/main/{pool_path}"
        run(["/usr/lib/apt/apt-helper", "-oAcquire::Retries=3", "download-file", address, name], work, remedy)

    return download(name, sha256, fetch)


def unpack(archive: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    run(["tar", "-xf", str(archive), "--strip-components=1"], folder, "Install tar, xz and bzip2.")
