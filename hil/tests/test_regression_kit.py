"""Saved cases, and the plugin as a user's own project meets it."""

import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, strategies as st
from wearing import changed_runtime, wrong_kernel

import phonokit
from phonokit.verification import cases

pytestmark = pytest.mark.full

SAMPLE = Path(__file__).parents[2] / "tests" / "samples" / "case-v1.pkcase"
USERS_TEST = """
import phonokit

def test_mine(device, assert_identical):
    assert "track" in device.about["methods"]
    assert_identical(phonokit.simulate_wearer(2).sound, rate=1000)
"""


def run_pytest(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-q", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_a_late_mismatch_gives_a_short_case_that_fails_until_the_fault_is_gone(linux, tmp_path):
    line = "        out[0], out[1], out[2] = state[0], state[1], state[2] + state[3]\n"
    source = changed_runtime(tmp_path, "kernels/intake.py", line, line + "        out[1] -= out[1] == 31000\n")
    sound = phonokit.simulate_wearer(90).sound / 32768
    sound[70_100], sound[68_000:68_500] = 31000 / 32768, np.nan
    with phonokit.open_device("sim:linux", source=source) as faulty:
        found = phonokit.verify(sound, faulty, rate=1000, cases=tmp_path / "cases")
        again = phonokit.verify(found.case, faulty)
        (tmp_path / "file").touch()
        unsaved = phonokit.verify(sound[70_000:], faulty, rate=1000, cases=tmp_path / "file")
    case = cases.load(Path(found.case))
    assert (found.mismatch.time_s // 1, len(case.sound) < 7000, len(case.lost)) == (70, True, 1)
    assert (again.mismatch, again.mismatch.stage, again.mismatch.device) == (case.mismatch, "meter", 30999)
    assert phonokit.verify(found.case, linux).identical
    assert (unsaved.identical, unsaved.case, "not saved" in unsaved.warnings[0]) == (False, None, True)


def test_a_case_of_version_1_still_replays(assert_identical):
    assert assert_identical(SAMPLE).values > 2000
    assert cases.load(SAMPLE).mismatch.stage == "bands"


@given(st.sampled_from(["case.json", "plan.bin", "sound.wav", None]), st.integers(0, 300), st.binary(max_size=3))
def test_a_damaged_case_is_read_or_refused(tmp_path_factory, member, at, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.pkcase"
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data[:at] + junk + data[at + 2 :] if name == member else data)
    if member is None:
        path.write_bytes((data := SAMPLE.read_bytes())[: -at - 2] + junk + data[len(data) - at :])
    try:
        case = cases.load(path)
    except phonokit.PhonokitError as error:
        assert "\n" not in str(error)
    else:
        assert sum(piece if isinstance(piece, int) else len(piece) for piece in case.pieces()) == len(case.sound)


def test_a_users_test_fails_on_a_wrong_kernel_with_a_case_and_junit(tmp_path):
    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    source = wrong_kernel(tmp_path / "changed")
    options = ["--device", "sim:linux", "--device-source", source, "--junitxml", "out.xml"]
    status, printed = run_pytest(tmp_path, "test_mine.py", *options)
    assert (status, "1 failed" in printed, "first at stage bands" in printed) == (1, True, True), printed
    saved = ElementTree.parse(tmp_path / "out.xml").find(".//property[@name='phonokit_case']").get("value")
    assert (tmp_path / saved).stat().st_size < 100_000


def test_the_suite_and_a_users_tests_run_through_a_serial_port_and_leave_the_board_listening(emulator, tmp_path):
    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --junitxml=by-my-settings.xml\n")
    with phonokit.emulate("cortex-m4", heap_bytes=152 * 1024) as board:
        before = phonokit.configure(board.port)
        status, printed = run_pytest(tmp_path, "--device", board.port, "-k", "mine or gaps or wavelet or broken_off")
        assert (status, "3 passed, 1 skipped" in printed) == (0, True), printed
        assert (tmp_path / "by-my-settings.xml").exists()
        assert (phonokit.configure(board.port), phonokit.info(board.port).listening) == (before, True)


@pytest.mark.parametrize(("more", "message"), [((), "absent does not exist"), (("-n", 2), "Leave out -n")])
def test_a_device_that_cannot_be_used_fails_the_run_in_plain_words(tmp_path, more, message):
    status, printed = run_pytest(tmp_path, "--device", tmp_path / "absent", "-x", *more)
    assert (status > 0, message in printed, "Traceback" in printed) == (True, True, False), printed


@pytest.mark.parametrize(
    ("folder", "option", "arguments", "value"),
    [
        (".", "default='cpu'", ["--device", "cuda"], "cuda"),
        ("tests", "action='store_true'", ["--device", "tests"], True),
        ("src/deep", "default='cpu'", [], "cpu"),
    ],
)
def test_a_project_keeps_its_own_device_option(tmp_path, folder, option, arguments, value):
    (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    conftest = f"def pytest_addoption(parser):\n    parser.addoption('--device', {option})\n"
    test = f"def test_it(pytestconfig):\n    assert pytestconfig.getoption('device') == {value!r}\n"
    (tmp_path / folder / "conftest.py").write_text(conftest)
    (tmp_path / folder / "test_theirs.py").write_text(test)
    status, printed = run_pytest(tmp_path, *arguments)
    assert (status, "1 passed" in printed) == (0, True), printed
    status, printed = run_pytest(tmp_path, "--phonokit-device", "sim:linux", "-k", "nothing and not method")
    assert (status, "passed" in printed) == (0, True), printed
