"""The formats that a wearable stores and sends, and the samples of each released version."""

import hmac
import shutil
from itertools import accumulate
from pathlib import Path

import pytest
from hypothesis import given, strategies as st
from stored_plans import assert_tables_extend

import phonokit
from phonokit.firmware.configuration import decode_config, prepare
from phonokit.firmware.presets import BoardFacts
from phonokit.link import keys
from phonokit.wearing.exporting import export
from phonokit_core import checksummed, events, gatt, log
from phonokit_core.errors import PhonokitError
from phonokit_core.wire import proofs
from phonokit_device.app.boards.linux import Board
from phonokit_device.app.logbook import Logbook

SAMPLES = Path(__file__).parents[1] / "samples"
LONG_MS = 7 * 86_400_000


@st.composite
def some_events(draw):
    found = []
    for s1_ms in accumulate(draw(st.lists(st.integers(1, 6000), max_size=12)), initial=draw(st.integers(0, LONG_MS))):
        step_ms = s1_ms - found[-1].s1_ms if found else 700
        s2_ms = draw(st.none() | st.integers(s1_ms + 1, s1_ms + 2500))
        interval_ms = draw(st.sampled_from([None, step_ms, 300]))
        error_ms = draw(st.none() | st.integers(1, 255))
        found.append(events.Beat(s1_ms, s2_ms, interval_ms, draw(st.none() | st.integers(0, 100)), error_ms))
    for rate in ((7250, 90, 0, (0, 3)), (7250, 90, 0, (0,)), (None, 0, 3, (3,)), (7250, None, 0, (0,))):
        found.insert(draw(st.integers(0, len(found))), events.Rate(LONG_MS, LONG_MS + 10_000, *rate))
    return found


@given(some_events())
def test_events_come_back_from_the_log(found):
    packer = log.EventPacker()
    for event in found:
        packer.add(event)
    assert list(log.unpack_events(packer.payload)) == found


@given(st.lists(st.binary(max_size=40), min_size=2, max_size=8), st.data())
def test_one_damaged_byte_costs_one_record(payloads, data):
    segment = bytearray(log.header() + b"".join(log.record(log.SOUND, payload) for payload in payloads))
    segment[data.draw(st.integers(len(log.header()), len(segment) - 1))] ^= data.draw(st.integers(1, 255))
    kept = [payload for kind, payload in log.records(bytes(segment)) if kind != log.DAMAGE]
    assert kept in [payloads[:lost] + payloads[lost + 1 :] for lost in range(len(payloads))]


def test_eight_hours_at_a_hundred_beats_a_minute_fit_in_400_kb(tmp_path):
    board = Board([], str(tmp_path))
    book = Logbook(board, {"log_limit_kb": 400, "log_full": "stop"}, 1, bytes(200))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("os.fsync", lambda descriptor: None)
        for time_ms in range(200, 8 * 3_600_000, 200):
            if not time_ms % 600:
                book.event(events.Beat(time_ms, time_ms + 280, 600, 90, 2), time_ms)
            if not time_ms % 5000:
                book.event(events.Rate(time_ms, time_ms + 10_000, 10_000, 90, 0, (0,)), time_ms)
                book.flush(time_ms)
    book.close()
    assert not book.full
    assert 200_000 < sum(path.stat().st_size for path in (tmp_path / "log").iterdir()) < 400_000


@pytest.mark.parametrize("count", range(gatt.MOST_INTERVALS + 1))
def test_a_measurement_carries_any_number_of_intervals_in_1024ths_of_a_second(count):
    data = gatt.encode_measurement(60, True, [1000, 250, 500] * 3 if count == 9 else [1000] * count)
    assert len(data) <= gatt.SMALLEST_PAYLOAD
    assert gatt.decode_measurement(data) == (60, True, [1024, 256, 512] * 3 if count == 9 else [1024] * count)


def test_another_sensors_wide_rate_and_energy_are_parsed():
    assert gatt.decode_measurement(bytes.fromhex("19 2c01 ffff 0002 0004")) == (300, None, [512, 1024])
    with pytest.raises(PhonokitError, match="cut short"):
        gatt.decode_measurement(b"\x01\x48")


@given(st.binary(max_size=64), st.binary())
def test_the_proof_is_hmac_sha256(key, message):
    assert proofs.hmac(key, message) == hmac.digest(key, message, "sha256")


def test_later_and_damaged_files_are_refused():
    stored = checksummed.pack(checksummed.CONFIG, b"{}")
    with pytest.raises(PhonokitError, match="later phonokit"):
        checksummed.unpack(checksummed.CONFIG, stored[:4] + b"\x02" + stored[5:])
    with pytest.raises(PhonokitError, match="damaged"):
        checksummed.unpack(checksummed.CONFIG, stored[:-1])
    with pytest.raises(PhonokitError, match="Update phonokit"):
        list(log.records(b"PKLG\x03"))


@pytest.mark.parametrize("version", [1, 2])
def test_a_pull_folder_and_a_stored_log_still_open_whole(tmp_path, version):
    stored = SAMPLES / f"pull-v{version}"
    folder = shutil.copytree(stored, tmp_path / "night", ignore=shutil.ignore_patterns("*.csv", "*.wav"))
    (run,), warnings = export(folder)
    assert (run.bpm, warnings) == (pytest.approx(80, abs=1), [])
    assert_tables_extend(folder, stored)
    for path in stored.glob("*.wav"):
        assert (folder / path.name).read_bytes() == path.read_bytes()


def test_a_configuration_and_a_key_of_version_1_still_open():
    stored = decode_config((SAMPLES / "config-v1.bin").read_bytes())
    assert (stored["config"]["name"], stored["config"]["settings.r1"]) == ("sample", 0.15)
    board = BoardFacts("micropython", "Pico")
    assert prepare(stored, {}, board, recompile=True).config.items() >= stored["config"].items()
    assert prepare(None, phonokit.import_config(SAMPLES / "config-v1.toml"), board).config["settings.r1"] == 0.15
    keys.path_of(b"\0\1\2\3").parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(SAMPLES / "identity-v1.bin", keys.path_of(b"\0\1\2\3"))
    assert keys.find(b"\0\1\2\3") == bytes(range(4, 36))


@given(st.data())
def test_a_damaged_segment_is_read_or_refused_and_never_crashes(tmp_path_factory, data):
    (original,) = (SAMPLES / data.draw(st.sampled_from(["pull-v1", "pull-v2"])) / "log").iterdir()
    records = [[kind, bytearray(payload)] for kind, payload in log.records(original.read_bytes())]
    for _ in range(3):  # Behind a right checksum, as a faulty device would write it.
        record = data.draw(st.sampled_from([record for record in records if record[0] != log.SOUND] + records[2:4]))
        at = data.draw(st.integers(0, min(len(record[1]), 30)))
        record[1][at : at + data.draw(st.integers(0, 4))] = data.draw(st.binary(max_size=4))
    (folder := tmp_path_factory.mktemp("pull") / "log").mkdir()
    (folder / original.name).write_bytes(log.header() + b"".join(log.record(k, bytes(p)) for k, p in records))
    runs, warnings = export(folder.parent)
    assert runs or warnings
    assert sum(path.stat().st_size for path in folder.parent.glob("*.*")) < 2_000_000
