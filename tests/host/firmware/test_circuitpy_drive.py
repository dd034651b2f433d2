"""What `flash` does to a CIRCUITPY drive, and what CircuitPython then makes of it."""

import errno
import os
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from circuitpython_board import boot, make_drive

import phonokit
from phonokit.files import replacing
from phonokit.firmware.targets import circuitpython
from phonokit.firmware.targets.circuitpy_files import with_stack
from phonokit.link import discovery

LINE = b"CIRCUITPY_PYSTACK_SIZE = 4096"
RUNTIME = {"phonokit_boot.py": b"pass", "phonokit_device/app/boards/circuitpython.py": b"pass"}
RELEASED_BOOT = "# Written by phonokit flash.\nimport usb_cdc; usb_cdc.enable(console=True, data=True)\n"


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    monkeypatch.setattr(discovery, "drives", lambda: iter([tmp_path / "CIRCUITPY"]))
    monkeypatch.setattr(discovery, "comports", list)
    monkeypatch.setattr(circuitpython, "for_circuitpython", lambda source: RUNTIME)
    return lambda chip="nRF52840", **options: make_drive(tmp_path / "CIRCUITPY", chip, **options)


def said(flashed):
    return " ".join(flashed.warnings)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"", LINE + b"\n"),
        (b'A="\xff#"\r\n\r\nB=1', LINE + b'\r\nA="\xff#"\r\n\r\nB=1'),
        (b"# CIRCUITPY_PYSTACK_SIZE = 9000\n", LINE + b"\n# CIRCUITPY_PYSTACK_SIZE = 9000\n"),
        (b"CIRCUITPY_PYSTACK_SIZE_2 = 9000\n", LINE + b"\nCIRCUITPY_PYSTACK_SIZE_2 = 9000\n"),
        (b" [mine]\nCIRCUITPY_PYSTACK_SIZE=9000\n", LINE + b"\n [mine]\nCIRCUITPY_PYSTACK_SIZE=9000\n"),
        (b"A=1\n\tCIRCUITPY_PYSTACK_SIZE=2048  # mine\r\nB=2", b"A=1\n\tCIRCUITPY_PYSTACK_SIZE=4096  # mine\r\nB=2"),
        (b'CIRCUITPY_PYSTACK_SIZE = "9000"', LINE),
        (b"CIRCUITPY_PYSTACK_SIZE = 9_000\n", LINE + b"\n"),
        (b"CIRCUITPY_PYSTACK_SIZE = \nA=1", LINE + b"\nA=1"),
        (b"CIRCUITPY_PYSTACK_SIZE=9000\r\n", None),
        (b"CIRCUITPY_PYSTACK_SIZE = 0x2000#mine", None),
    ],
)
def test_the_stack_is_set_where_circuitpython_reads_it_and_no_other_byte_changes(before, after):
    assert with_stack(before) == (after or before)
    assert with_stack(after or before) == (after or before)


@pytest.mark.parametrize("settings", [None, 'CIRCUITPY_WIFI_SSID = "home"\n[mine]\na = 1\n'])
def test_flash_sets_the_stack(plug_in, settings):
    path = plug_in() / "settings.toml"
    if settings:
        path.write_text(settings)
    else:
        path.unlink()
    phonokit.flash()
    assert tomllib.loads(path.read_text()) == tomllib.loads(settings or "") | {"CIRCUITPY_PYSTACK_SIZE": 4096}


@pytest.mark.parametrize(
    ("chip", "ports"), [("nRF52840", ["CDC", "CDC2"]), ("rp2040", ["CDC", "CDC2"]), ("ESP32S3", ["CDC2"])]
)
def test_the_data_port_fits_the_chips_endpoints(plug_in, chip, ports):
    drive = plug_in(chip)
    assert ("REPL" in said(phonokit.flash())) == ("CDC" not in ports)
    assert boot(drive) == ports
    assert "boot.py" not in said(phonokit.flash())


def test_an_esp32_that_the_last_release_left_in_safe_mode_is_mended(plug_in):
    drive = plug_in("ESP32S2")
    (drive / "boot.py").write_text(RELEASED_BOOT)
    assert boot(drive) is None
    phonokit.flash()
    assert boot(drive) == ["CDC2"]


@pytest.mark.parametrize(
    ("chip", "name", "text"),
    [
        ("ESP32S3", "boot.py", RELEASED_BOOT + "mine = 1\n"),
        ("rp2040", "boot.py", "# import usb_cdc; usb_cdc.enable(data=True)\n"),
        ("rp2040", "boot.txt", "mine = 1\n"),
    ],
)
def test_a_users_own_boot_file_is_left_alone_and_the_advice_works(plug_in, chip, name, text):
    (path := plug_in(chip) / name).write_text(text)
    advice = next(warning for warning in phonokit.flash().warnings if f"{name} was left alone" in warning)
    assert [one.read_text() for one in path.parent.glob("boot.*")] == [text]
    path.write_text(text + advice.split("'")[1])
    assert "CDC2" in boot(path.parent)
    assert "left alone" not in said(phonokit.flash())


@pytest.mark.parametrize("name", ["code.txt", "code.py", "main.py", "main.txt"])
def test_a_users_own_code_is_kept(plug_in, name):
    drive, stem = plug_in(), name[:4]
    (drive / "code.py").rename(drive / name)
    (drive / name).write_text("print('mine')\n")
    (drive / f"{stem}-1.py").write_text("older")
    assert f"{name} was left alone" in said(phonokit.flash())
    assert [path.read_text() for path in drive.glob("[cm]???.*")] == ["print('mine')\n"]
    assert f"Your {name} is now {stem}-2.py." in phonokit.flash(replace_main=True).warnings
    assert [path.read_text() for path in sorted(drive.glob(f"{stem}-*"))] == ["older", "print('mine')\n"]
    assert [path.name for path in drive.glob("[cm]???.*")] == ["code.py"]
    assert "phonokit_boot.main" in (drive / "code.py").read_text()


def test_a_lone_port_without_a_name_is_the_data_port_only_once_the_console_is_off(plug_in, monkeypatch):
    drive = plug_in("ESP32S3")
    phonokit.flash()
    port = SimpleNamespace(device="COM7", serial_number="C0FFEE01", interface=None, location="1-2:x.0")
    monkeypatch.setattr(discovery, "comports", lambda: [port])
    assert discovery.data_port("c0ffee01") is None
    boot(drive)
    assert discovery.data_port("c0ffee01") == "COM7"


def test_an_old_circuitpython_is_refused_before_anything_is_written(plug_in):
    drive = plug_in(version="8.2.10")
    with pytest.raises(phonokit.DeviceError, match="has CircuitPython 8, and the runtime needs 9"):
        phonokit.flash()
    assert not (drive / "phonokit").exists()


@pytest.mark.parametrize("refused", ["mkdir", "replace"])
def test_a_drive_that_the_board_has_taken_for_itself_is_explained(plug_in, monkeypatch, refused):
    def read_only(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    plug_in()
    monkeypatch.setattr(Path, refused, read_only)
    with pytest.raises(phonokit.DeviceError, match=r"CIRCUITPY cannot be used: Read-only .* storage.remount"):
        phonokit.flash()


def test_every_change_is_synced_before_the_next_file_takes_its_place(plug_in, monkeypatch):
    """As on Linux's FAT: a new name is on the drive only when both its folder and what it names have been synced."""
    drive, unsynced, renames = plug_in(), set(), []
    (drive / "phonokit/a").mkdir(parents=True)
    (drive / "phonokit/a/left_over.py").touch()
    real = SimpleNamespace(fsync=os.fsync, mkdir=Path.mkdir, replace=Path.replace, unlink=Path.unlink)

    def fsync(descriptor):
        real.fsync(descriptor)
        unsynced.discard(os.fstat(descriptor).st_ino)

    def mkdir(path, **options):
        real.mkdir(path, **options)
        unsynced.update({path.stat().st_ino, path.parent.stat().st_ino})

    def replace(path, target):
        assert not unsynced
        renames.append(real.replace(path, target))
        unsynced.update({target.stat().st_ino, target.parent.stat().st_ino})

    def unlink(path):
        real.unlink(path)
        unsynced.add(path.parent.stat().st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    for spy in (mkdir, replace, unlink):
        monkeypatch.setattr(Path, spy.__name__, spy)
    assert phonokit.flash().files < len(renames)
    assert not unsynced


@pytest.mark.parametrize(("code", "fails"), [(errno.EINVAL, False), (errno.EIO, True)])
def test_a_folder_that_cannot_be_synced_is_no_error_but_a_failing_disk_is(tmp_path, monkeypatch, code, fails):
    def fsync(descriptor):
        if os.path.samestat(os.fstat(descriptor), tmp_path.stat()):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)
    try:
        with replacing(tmp_path / "file") as file:
            file.write(b"whole")
    except phonokit.PhonokitError:
        assert fails
    else:
        assert not fails
    assert (tmp_path / "file").read_bytes() == b"whole"
