"""What the tests of a listening device share."""

import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import phonokit
import phonokit_device


def command(*arguments, status=0):
    """The real command, in a process of its own. Gives its lines of JSON, or what it wrote as its error."""
    done = subprocess.run([sys.executable, "-m", "phonokit", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr if status else [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]


@contextmanager
def emulator_command(*arguments, **options):
    """`phonokit emulate` in a process of its own. Gives the port that it prints, and ends it with Ctrl-C."""
    line = [sys.executable, "-m", "phonokit", "emulate", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def until(condition, seconds=600):
    """The limit is only there to end a hang."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def played_out(device):
    until(lambda: not phonokit.info(device).listening)


def table(folder, name, run=None):
    with Path(folder, name).open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if run in (None, row["run"])]


def assert_pulled_equals(folder, run, analysis):
    def numbers(name, *columns):
        return [tuple(float(row[key]) if row[key] else None for key in columns) for row in table(folder, name, run)]

    assert any(window.bpm for window in analysis.heart_rate)
    windows = [(window.start_s, window.end_s, window.bpm, window.confidence) for window in analysis.heart_rate]
    assert numbers("heart_rate.csv", "start_s", "end_s", "bpm", "confidence") == windows
    beats = [(beat.s1_s, beat.s2_s, beat.interval_ms, beat.confidence) for beat in analysis.beats]
    assert numbers("beats.csv", "s1_s", "s2_s", "interval_ms", "confidence") == beats


def changed_runtime(folder, module, old, new):
    """A copy of the runtime with one change. Gives the folder above it."""
    copy = shutil.copytree(Path(phonokit_device.__file__).parent, folder / "phonokit_device")
    text = (copy / module).read_text()
    assert text.count(old) == 1
    (copy / module).write_text(text.replace(old, new))
    return folder


def faulty_main_loop(folder, statement, after_samples=-1, again=False):
    """A runtime that runs this statement once it has heard so much. Unless `again`, it does not after a restart."""
    when = f"self.wearable and self.wearable.history.sample > {after_samples} and ({again} or not board.restart)"
    indent = 16 * " "
    line = f"{indent}board.feed_watchdog()\n"
    return changed_runtime(folder, "app/runtime.py", line, f"{line}{indent}if {when}:\n{indent}    {statement}\n")


def harmless_change(folder):
    return changed_runtime(folder, "app/runtime.py", "_IDLE_MS = 1000", "_IDLE_MS = 999")


def wrong_kernel(folder):
    """One LSB in the level of band 3, in frame 7 of each tick."""
    line = "            log_amplitude(pairs, out, levels)\n"
    return changed_runtime(folder, "kernels/spectrum.py", line, line + "            out[59] += levels[0] == 3\n")
