import base64
import csv
import io
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
import soundfile
from commands import cli
from matplotlib.image import imread
from recordings import PCG, RATE, WEARER

import phonokit

NAME = "=1+$x^$<img src=x onerror=alert(1)>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.sources, self.tags, self.text = [], set(), ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def pictures(self):
        assert all(source.startswith("data:image/") for source in self.sources)
        return [imread(io.BytesIO(base64.b64decode(source.split(",")[1])), "webp") for source in self.sources]


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write(f"{NAME}.wav", PCG, RATE)
    np.savetxt(f"{NAME}_beats.csv", WEARER.s1_s, header="s1_s", comments="")
    return tmp_path


@pytest.mark.parametrize(("command", "pictures"), [("analyze", 1), ("evaluate", 5)])
def test_a_report_stands_alone_and_names_stay_text(study, command, pictures):
    done = cli(command, f"{NAME}.wav", "--report", "page.html", "--csv", "out")
    assert done.exit_code == 0, done.output
    page, result = Page(study / "page.html"), phonokit.analyze(f"{NAME}.wav")
    assert (NAME in page.text, "script" in page.tags) == (True, False)
    assert [picture.std() > 5 for picture in page.pictures()] == [True] * pictures
    assert all(
        re.fullmatch("[0-9a-f]{64}", one) and one in page.text for one in (result.plan_sha256, result.model_sha256)
    )
    assert phonokit.__version__ in page.text

    beats = rows(study / "out" / "beats.csv")
    assert [float(row["s1_s"]) for row in beats] == [beat.s1_s for beat in result.beats]
    cells = {cell for path in (study / "out").glob("*.csv") for row in rows(path) for cell in row.values()}
    assert (f"'{NAME}.wav" in cells, any(cell.startswith("=") for cell in cells)) == (True, False)
    if command == "evaluate":
        assert [row["scope"] for row in rows(study / "out" / "scores.csv")] == ["recording", "subject", "group", "all"]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (["--report", "a.wav"], "End it in .html"),
        (["--report", "no/a.html"], "does not exist"),
        (["--csv", "."], "overwritten"),
    ],
)
def test_an_output_that_would_fail_or_destroy_is_refused_before_the_work(study, option, message):
    (study / "beats.csv").write_text("mine")
    done = cli("analyze", f"{NAME}.wav", *option)
    assert (done.exit_code, message in done.stderr, done.stdout) == (2, True, "")
    assert (study / "beats.csv").read_text() == "mine"


def test_silence_a_short_sound_and_a_lost_file_still_get_a_page(study):
    gone = replace(phonokit.analyze(f"{NAME}.wav"), file="gone.wav")
    results = [gone, *(phonokit.analyze(sound, rate=RATE) for sound in (np.zeros(20000), PCG[:600]))]
    phonokit.write_report([*results, phonokit.Failure("b.wav", "b.wav is damaged.")], "page.html")
    page = Page(study / "page.html")
    assert (len(page.pictures()), "b.wav is damaged." in page.text) == (3, True)


def test_a_result_has_arrays_and_a_plot():
    sound = PCG.astype(float)
    sound[6000:6500] = np.nan
    result = phonokit.analyze(sound, rate=RATE)
    assert result.s1_s.tolist() == [beat.s1_s for beat in result.beats]
    assert (result.bpm.shape, result.intervals_ms.shape) == (result.time_s.shape, result.interval_times_s.shape)
    assert [(gap.start_s, gap.end_s) for gap in result.gaps] == [(6, 6.5)]
    titles = [axis.get_title("left").split(",")[0] for axis in result.plot(sound).axes]
    assert titles[:3] == ["Heart rate", "Spectrogram", "Waveform"]


def test_the_plot_shows_a_beat_that_is_far_from_every_window():
    result = phonokit.analyze(PCG, rate=RATE)
    odd = (replace(beat, interval_ms=interval) for beat, interval in zip(result.beats[3:5], (300, 1900), strict=True))
    low, high = replace(result, beats=(*result.beats[:3], *odd, *result.beats[5:])).plot().axes[0].get_ylim()
    assert low < 60_000 / 1900 < 60_000 / 300 < high
