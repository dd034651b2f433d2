"""The same samples, as people and their programs save them."""

import numpy as np
import pytest
from recordings import ECG, PCG, RATE, near_truth, read

import phonokit
from phonokit import PhonokitError
from phonokit.recordings import sources

COUNT = 1200
VALUES = PCG[:COUNT] / 16
TIMES = np.arange(COUNT) / RATE


def table(head="time,pcg\n", row="{t:.3f},{x}", times=TIMES, values=VALUES):
    return head + "".join(
        row.format(t=t, ms=1000 * t, x=x, n=n) + "\n" for n, (t, x) in enumerate(zip(times, values, strict=True))
    )


def german(text):
    return text.replace(",", ";").replace(".", ",")


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return tmp_path / "a.csv"


FORMS = {
    "plain": table(),
    "windows": table().replace("\n", "\r\n"),
    "old mac": table().replace("\n", "\r"),
    "no last line end": table()[:-1],
    "upper case": table().upper(),
    "tabs": table().replace(",", "\t"),
    "bars": table().replace(",", " | "),
    "spaces": table("  time   pcg\n", "{t:8.3f} {x:12}"),
    "comma and space": table().replace(",", ", "),
    "decimal comma": german(table()),
    "decimal comma and spaces": table().replace(",", " ").replace(".", ","),
    "quoted decimal comma": table(row='"{t:.3f}";"{x}"').replace(".", ",").replace(";", ","),
    "thousands": table("time;pcg\n", "{t:.3f};{x:,}"),
    "separator line": "sep=;\n" + german(table()),
    "title": "Subject 12, at rest\nSaved 2024-01-02 10:00\n\n" + table(),
    "number as title": "2024,\n" + table(),
    "padded title": "Subject 12,\n,\n" + table(),
    "title and no header": "Subject 12\n" + table(""),
    "empty rows": table().replace("0\n", "0\n\n,\n"),
    "comments": table("# Made by hand\n# time,pcg\n").replace("0.500,", "# Coughs\n0.500,"),
    "units row": table("'Elapsed time','PCG'\n'ms','mV'\n", "{ms:.0f},{x}"),
    "trailing separator": table("time,pcg,\n", "{t:.3f},{x},"),
    "index column": table(",time,pcg\n", "{n},{t:.3f},{x}"),
    "numbered columns": table(",0,1\n", "{n},{t:.3f},{x}"),
    "text column": table("who,time,pcg\n", '"Doe, J",{t:.3f},{x}'),
    "time last": table("pcg,time\n", "{x},{t:.3f}"),
    "no header": table("", "{t:.6e} {x:.9e}"),
    "milliseconds": table("timestamp_ms,pcg\n", "{ms:.1f},{x}", TIMES + 1.7e9),
    "clock": table(row="10:59:{t:06.3f},{x}"),
    "midnight": table(row="31/12/2024 23:59:{t:06.3f},{x}", times=TIMES + 59.5).replace("23:59:60", "00:00:00"),
    "iso": table(row="2024-05-06T10:00:{t:06.3f}Z,{x}"),
    "minus sign": table().replace("-", "\u2212"),
    "header again": table().replace("0.600,", "time,pcg\n0.600,"),
    "stated rate": table("Sample rate: 1 kHz\npcg\n", "{x}"),
    "stated rate and decimal comma": table("fs=1000\npcg\n", "{x}").replace(".", ","),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("block_values", [1 << 17, 512])
def test_each_form_reads_the_same(tmp_path, monkeypatch, form, block_values):
    monkeypatch.setattr(sources, "_BLOCK_VALUES", block_values)
    source, samples = read(saved(tmp_path, FORMS[form]))
    assert (source.rate_hz, source.channels, source.warnings) == (RATE, 1, ())
    assert np.array_equal(samples[:, 0], VALUES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_byte_order_mark_or_another_encoding_changes_nothing(tmp_path, encoding):
    source, samples = read(saved(tmp_path, table("time,PCG (\xb5V)\n"), encoding))
    assert (source.rate_hz, source.labels) == (RATE, ("PCG (\xb5V)",))
    assert np.array_equal(samples[:, 0], VALUES)


@pytest.mark.parametrize(
    ("times", "rate"),
    [
        (TIMES + np.random.default_rng(0).uniform(-4e-4, 4e-4, COUNT), 1000),
        (TIMES / 4, 4000),  # Rounded to milliseconds, so four rows have each time.
        (TIMES // 0.02 * 0.02, 1000),  # One time for a packet.
    ],
)
def test_irregular_times_give_the_rate_and_no_gaps(tmp_path, times, rate):
    source, samples = read(saved(tmp_path, table(times=times)))
    assert source.rate_hz == rate
    assert np.array_equal(samples[:, 0], VALUES)


def test_missing_rows_and_empty_cells_are_gaps(tmp_path):
    kept = (TIMES < 0.3) | (TIMES >= 0.5)
    text = table(times=TIMES[kept], values=VALUES[kept])
    for time, nothing in (("0.700", ""), ("0.701", "NaN"), ("0.702", "#N/A")):
        text = text.replace(f"{time},{VALUES[int(time[2:])]}", f"{time},{nothing}")
    expected = np.where(kept, VALUES, np.nan)
    expected[700:703] = np.nan
    assert np.array_equal(read(saved(tmp_path, text))[1][:, 0], expected, equal_nan=True)


def test_an_unstated_unit_and_a_footer_are_said(tmp_path):
    source, samples = read(saved(tmp_path, table("t,pcg\n", "{ms:.1f},{x}") + "\nTotal,12\nEnd of file\n"))
    assert (source.rate_hz, len(samples)) == (RATE, COUNT)
    assert "2 line(s)" in source.warnings[0]
    assert "read as milliseconds: 1000 Hz" in source.warnings[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("pcg\n", "{x}"), "no rate is assumed"),
        (table("index,pcg\n", "{n},{x}"), "no rate is assumed"),
        (table().replace(".", ","), "line 2: there are more cells than the header"),
        (table("time;pcg\n", "{ms:.0f};1,{n:03d}", TIMES[:900], VALUES[:900]), "line 2: the mark in 1,000 may"),
        ("72,5\n73,1\n71,9\n", "72,5 may be one number or two"),
        (table().replace("0.500,", "0.500,oops"), "line 502: 'oops"),
        (table().replace("0.500,", "0.500,1,"), "line 502: there are more cells"),
        (table() + table(""), "time runs backwards at 0"),
        (table("Rate: 500 Hz\ntime_s,pcg\n"), "states 500 Hz, and its times give 1000 Hz"),
        (table("time\n", "{t}"), "no column of samples"),
        ("time,pcg\n", "no rows of numbers"),
        ("PK\3\4" + "\1" * 100, "save it as CSV"),
    ],
    ids=range(12),
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, text, message):
    with pytest.raises(PhonokitError, match=message):
        read(saved(tmp_path, text))


def test_a_given_rate_replaces_a_wrong_time_column(tmp_path):
    source, samples = read(saved(tmp_path, table(times=TIMES * 2)), RATE)
    assert (source.rate_hz, len(samples)) == (RATE, COUNT)


def test_labels_choose_the_heart_sound(tmp_path):
    columns = np.column_stack([np.arange(len(PCG)) / RATE, ECG, PCG + 2.0**23])
    np.savetxt(tmp_path / "a.tsv", columns, "%.3f", "\t", header="Time (s)\tECG\tPCG", comments="")
    result = phonokit.analyze(tmp_path / "a.tsv")
    assert near_truth(result)
    assert len(result.gains) == 1
