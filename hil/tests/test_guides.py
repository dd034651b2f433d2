"""Each guide, followed block by block in a copy of the source.

A Python block is saved under the name in its first line, a diff is applied, and a shell block is run. While a paragraph
asks for an emulator in another terminal, there is one.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

pytestmark = pytest.mark.full

ROOT = Path(__file__).parents[2]
FOLDERS = ("shared", "device", "models", "host", "hil")


def apply_diff(folder, diff):
    for name, lines in re.findall(r"--- (\S+)\n((?:[ +].*\n)+)", diff):
        old, new = ("".join(line[1:] for line in lines.splitlines(True) if line[0] in signs) for signs in (" ", " +"))
        text = (folder / name).read_text()
        assert text.count(old) == 1, name
        (folder / name).write_text(text.replace(old, new))


def follow(guide, folder):
    """Gives what each shell block printed."""
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("tests"))
    paths = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": os.pathsep.join(str(folder / name) for name in FOLDERS),
    }
    options, printed = {"cwd": folder, "env": os.environ | paths, "text": True}, []
    text = (ROOT / "docs" / "guides" / f"{guide}.md").read_text()
    with ExitStack() as stack:
        for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL):
            if asked := re.search(r"`(phonokit emulate [^`]+)` running", before):
                emulator = stack.enter_context(subprocess.Popen(asked[1].split(), stdout=subprocess.PIPE, **options))
                stack.callback(emulator.send_signal, signal.SIGINT)
                assert emulator.stdout.readline()
            if language == "python":
                (folder / block.split()[1]).write_text(block.partition("\n")[2])
            elif language == "diff":
                apply_diff(folder, block)
            elif language == "sh":
                done = subprocess.run(["bash", "-ec", block], capture_output=True, timeout=300, **options)
                assert done.returncode == 0, done.stdout + done.stderr
                printed.append(done.stdout)
    return printed


@pytest.mark.parametrize("guide", ["model", "method", "sensor"])
def test_the_guide_ends_with_the_wearers_rate(emulator, tmp_path, guide):
    *tried, worn = follow(guide, tmp_path)
    assert all("identical on sim:cortex-m4" in printed for printed in tried)
    for printed in (*tried, worn):
        rates = [float(bpm) for bpm in re.findall(r"([\d.]+) bpm", printed)]
        assert rates, printed
        assert rates == pytest.approx([72] * len(rates), abs=4), printed


def test_the_ci_guides_tests_pass_and_are_reported(tmp_path):
    assert "2 passed" in follow("ci", tmp_path)[0]
    assert (tmp_path / "results.xml").read_text().count("<testcase") == 2
