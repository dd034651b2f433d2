import numpy as np
import pytest
import soundfile
from open_sets import write_open_sets

from phonokit import PhonokitError
from phonokit_models.datasets import load_backgrounds, load_records
from phonokit_models.label_tables import read_columns


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets")
    return folder, write_open_sets(folder, people=2)


def test_each_layout_gives_the_true_times(sets):
    folder, wearers = sets
    records = load_records(folder)
    assert {record.name for record in records} == set(wearers)
    for record in records:
        truth = wearers[record.name]
        assert len(record.sound) == 14_000
        assert record.labels.s1_s[:10] == pytest.approx(truth.s1_s[:10], abs=0.002)
        if record.source == "senssmarttech":
            assert record.labels.s2_s is None
        else:
            assert record.labels.s2_s[:10] == pytest.approx(truth.s2_s[:10], abs=0.002)


def test_an_excluded_record_takes_its_person_with_it(sets):
    folder, wearers = sets
    (folder / "do-not-train.txt").write_text("0_10-00-00\n")
    kept = {record.name for record in load_records(folder, exclude=["a0000"])}
    (folder / "do-not-train.txt").unlink()
    assert set(wearers) - kept == {"0_10-00-00", "0_11-00-00", "a0000", "a0100"}


def test_noise_brackets_are_not_labelled(tmp_path):
    write_open_sets(tmp_path, people=1)
    table = tmp_path / "physionet2016" / "training-a" / "states.csv"
    header, *rows = table.read_text().splitlines()
    rows = sorted([*rows, "a0000,4.0,(N", "a0000,8.0,N)"], key=lambda row: float(row.split(",")[1]))
    table.write_text("\n".join([header, *rows]))
    labels = next(record.labels for record in load_records(tmp_path) if record.name == "a0000")
    assert not np.any((labels.s1_s > 4) & (labels.s1_s < 8))
    assert labels.spans[0][1] == 4
    assert labels.spans[1][0] >= 8


def test_bad_data_is_explained(tmp_path):
    with pytest.raises(PhonokitError, match="no labelled heart sounds"):
        load_records(tmp_path)
    (tmp_path / "r_peaks.csv").write_text("record;r_s\nx;1,5\n")
    with pytest.raises(PhonokitError, match=r"r_peaks\.csv, line 2: r_s is '1,5'"):
        load_records(tmp_path)
    (tmp_path / "r_peaks.csv").write_text("")
    with pytest.raises(PhonokitError, match="no header with the columns record, r_s"):
        load_records(tmp_path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Beats\n\nR_s; Record\n1.5; x\n;\n", "utf-8-sig"), ("record\tr_s\r\nx\t1.5\r\n", "utf-16")],
)
def test_a_table_saved_by_a_spreadsheet_reads_the_same(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_text(text, encoding)
    assert read_columns(tmp_path / "t.csv", record=str, r_s=float) == [("x", 1.5)]


def test_backgrounds_are_split_by_their_source_and_never_come_from_a_bench(tmp_path):
    for index, name in enumerate(
        ["bench/everyday/x", "more/music/x", *(f"everyday/{n}-{c}" for n in range(20) for c in "AB")]
    ):
        (path := tmp_path / f"{name}.wav").parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, np.random.default_rng(0).uniform(-0.5, 0.5, 100 + index // 2), 1000)
    everything, kept, held = (load_backgrounds(tmp_path, side) for side in (None, False, True))
    assert (len(everything.everyday), len(everything.music)) == (40, 1)
    assert 0 < len(held.everyday) == 40 - len(kept.everyday) < 20
    assert not {len(sound) for sound in kept.everyday} & {len(sound) for sound in held.everyday}
