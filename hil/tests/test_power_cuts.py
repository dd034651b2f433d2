"""The power fails at every write of a log, a change of configuration and an update."""

import json
from functools import cache
from itertools import groupby

import pytest
from power_cuts import JOURNALS, cortex_m4_states, linux_states, start_journal
from wearing import assert_pulled_equals, harmless_change, played_out, until

import phonokit
from phonokit_core import checksummed, events, log

pytestmark = pytest.mark.full

SOUND = phonokit.simulate_wearer(33, 100).sound
OPTIONS = {"rate": 1000, "speed": 0, "once": True}


def what_starts(files):
    """The runtime, configuration and plan that the boot file would choose."""
    slot = files["active"].decode()
    stored = json.loads(checksummed.unpack(checksummed.CONFIG, files[f"{slot}/config"]))
    code = {name: content for name, content in files.items() if name.startswith(slot + "/") and name.endswith("py")}
    return (slot, stored["config"]["profile"]), hash((*sorted(code.items()), files[f"{slot}/{stored['plan']}"]))


@cache
def events_in(segment):
    records = log.records(segment)
    return [event for kind, payload in records if kind == log.EVENTS for event in log.unpack_events(payload)]


def logged(files):
    return {name: events_in(content) for name, content in files.items() if name.startswith("log/")}


@pytest.fixture(scope="module")
def cuts(kind, tmp_path_factory):
    folder = tmp_path_factory.mktemp("disk")
    with pytest.MonkeyPatch.context() as patch:
        if kind == "linux":
            with phonokit.emulate(kind, SOUND, state=folder, blank=True, **OPTIONS) as board:
                phonokit.flash(board.port)
                played_out(board.port)
            patch.setenv("PYTHONPATH", str(JOURNALS))
        with phonokit.emulate(kind, SOUND, state=folder, **OPTIONS) as board:
            played_out(board.port)
            if kind != "linux":
                start_journal(board.port)
                played_out(board.port)
            phonokit.configure(board.port, {"profile": "neck"})
            played_out(board.port)
            phonokit.flash(board.port, {"profile": "belt"}, source=harmless_change(tmp_path_factory.mktemp("update")))
            played_out(board.port)
    found, restorers = [], {}
    for heard, files, restore in (linux_states if kind == "linux" else cortex_m4_states)(folder):
        found.append((heard, starts := what_starts(files), logged(files)))
        restorers[starts[0]] = restore  # The last moment of each state, when the most is half done.
    return found, restorers


def test_every_cut_leaves_the_old_or_the_new_state_whole(cuts):
    assert len(cuts[0]) > 300
    states = [state for state, _ in groupby(starts for _, starts, _ in cuts[0])]
    assert [name for name, _ in states] == [("a", "chest"), ("a", "neck"), ("b", "belt")]


def test_a_cut_loses_at_most_ten_seconds_of_log(cuts):
    (_, _, first), *_, (_, _, final) = cuts[0]
    losses_s = []
    for heard, _, runs in cuts[0]:
        assert all(found == final[name][: len(found)] for name, found in runs.items())
        name = min((name for name in final if runs.get(name) != final[name]), default=None)
        if name and 0 < heard < 2 * len(SOUND) and (runs.get(name) or max(runs) <= name):
            beats = [event for event in final[name][len(runs.get(name, ())) :] if isinstance(event, events.Beat)]
            losses_s += [heard / 2000 - beat.s1_ms / 1000 for beat in beats[:1]]
    assert len(final) - len(first) >= 2
    assert 5 < max(losses_s) <= 10


@pytest.mark.parametrize("state", [("a", "chest"), ("a", "neck"), ("b", "belt")], ids=str)
def test_the_device_starts_from_each_state(kind, cuts, state, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    cuts[1][state](disk)
    with phonokit.emulate(kind, SOUND, state=disk, blank=True, **OPTIONS) as board:
        if kind == "linux":  # Its sound lay in the first folder.
            phonokit.configure(board.port, {"source": board.config["source"]})
        played_out(board.port)
        with phonokit.open_device(board.port) as device:
            assert (device.about["slot"], phonokit.info(device).profile) == state
            run = phonokit.pull(tmp_path / "night", device).runs[-1]
    assert_pulled_equals(tmp_path / "night", run.run, phonokit.analyze(SOUND, rate=1000, profile=state[1]))


def test_a_killed_runtime_comes_back_and_its_run_is_marked(tmp_path):
    with phonokit.emulate("linux", speed=20) as board:
        until(lambda: phonokit.info(board.port).log_bytes > 1000)
        board.cut_power()
        until(lambda: len(phonokit.pull(tmp_path, board.port).runs) == 2)
        cut, resumed = phonokit.pull(tmp_path, board.port).runs
    assert (cut.ended, cut.rates > 2, resumed.started > cut.started) == (False, True, True)
