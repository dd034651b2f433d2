"""Each guide and tutorial, followed block by block in a copy of the source.

A Python block is saved under the name in its first line, a diff is applied, and a shell block is run. A text
block is part of what the last one printed, with ... for anything. Once a paragraph asks for an emulator in another
terminal, there is one.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from wearing import emulator_command, table

from phonokit_hil.plugin import need_emulator

pytestmark = pytest.mark.full

ROOT = Path(__file__).parents[2]
FOLDERS = ("shared", "device", "models", "host", "hil")


def apply_diff(folder, diff):
    for name, lines in re.findall(r"--- (\S+)\n((?:[ +].*\n)+)", diff):
        old, new = ("".join(line[1:] for line in lines.splitlines(True) if line[0] in signs) for signs in (" ", " +"))
        text = (folder / name).read_text()
        assert text.count(old) == 1, name
        (folder / name).write_text(text.replace(old, new))


def follow(page, folder):
    """Gives what each shell block printed."""
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("tests"))
    paths = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": os.pathsep.join(str(folder / name) for name in FOLDERS),
    }
    options, printed = {"cwd": folder, "env": os.environ | paths}, []
    text = (ROOT / "docs" / f"{page}.md").read_text()
    with ExitStack() as stack:
        for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL):
            if asked := re.search(r"`phonokit emulate ([^`]+)`\s+running", before):
                assert stack.enter_context(emulator_command(*asked[1].split(), **options))
            if language == "python":
                (folder / block.split()[1]).write_text(block.partition("\n")[2])
            elif language == "diff":
                apply_diff(folder, block)
            elif language == "sh":
                done = subprocess.run(["bash", "-ec", block], capture_output=True, text=True, **options)
                assert done.returncode == 0, done.stdout + done.stderr
                printed.append(done.stdout)
            elif language == "text" and printed:
                assert re.search(r"\s+".join(map(re.escape, block.split())).replace(r"\.\.\.", ".*"), printed[-1])
    return printed


def rates_in(printed):
    return [float(bpm) for bpm in re.findall(r"([\d.]+) bpm", printed)] or ["no rate", printed]


def test_the_first_tutorial_ends_with_a_report(tmp_path):
    assert len(follow("tutorials/first-report", tmp_path)) == 3
    assert "Bland-Altman" in (tmp_path / "walk.html").read_text()


def test_the_picos_tutorial_ends_with_a_nights_data(tmp_path):
    need_emulator("sim:pico")
    _, *heard = follow("tutorials/pico-wearable", tmp_path)
    for rates in map(rates_in, heard):
        assert rates == pytest.approx([72] * len(rates), abs=4)
    assert (tmp_path / "night.html").exists()
    assert (len(table(tmp_path / "night", "beats.csv")) > 10, table(tmp_path / "night", "gaps.csv")) == (True, [])


@pytest.mark.parametrize("guide", ["model", "method", "sensor"])
def test_the_guide_ends_with_the_wearers_rate(emulator, tmp_path, guide):
    *tried, streamed = follow(f"how-to/add-a-{guide}", tmp_path)
    assert all("identical on sim:cortex-m4" in printed for printed in tried)
    for rates in map(rates_in, (*tried, streamed)):
        assert rates == pytest.approx([72] * len(rates), abs=4)


def test_the_ci_guides_tests_pass_and_are_reported(tmp_path):
    assert "2 passed" in follow("how-to/ci", tmp_path)[0]
    assert (tmp_path / "results.xml").read_text().count("<testcase") == 2
