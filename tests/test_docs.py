import re
from dataclasses import fields
from pathlib import Path

import pytest

from phonokit.analysis.pipelines import DENOISERS, METHODS
from phonokit.firmware.config_keys import KEYS
from phonokit_core import methods
from phonokit_core.track.method import Track
from phonokit_core.track.windows import CUES

ROOT = Path(__file__).parents[1]
METHOD_PAGES = ROOT / "docs/reference/methods"


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("how-to/library", r"(7\d\.\d+ [01]\.\d+\n){4}"),
        ("reference/commands", r"(\d.*\n){5}"),
        ("how-to/wearing", r"(\d+\.0 [67]\d\.\d+\n)+"),
        ("how-to/studies", r"\[7.*\]\n0\.[01]\d*\n"),
    ],
)
def test_the_examples_run(capsys, tmp_path, monkeypatch, page, printed):
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text(), re.DOTALL)), {})
    assert re.fullmatch(printed, capsys.readouterr().out)


def test_every_key_of_a_configuration_is_documented():
    table = (ROOT / "docs/reference/device.md").read_text().split("| Key |")[1].split("\n\n")[0]
    named = {name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert named == KEYS.keys()


def test_the_stages_and_cues_are_documented_in_order():
    first_cells = re.findall(r"(?m)^\| `([^`]+)` \|", (METHOD_PAGES / "track.md").read_text())
    for names in ([name for name, _ in Track.STAGES], list(CUES)):
        assert [cell for cell in first_cells if cell in names] == names


def check_settings(text, pipeline):
    rows = {row[0]: row[1:] for row in re.findall(r"(?m)^\| `(\w+)` \| (\S+) \| ?([^,| ]*)[^|]*\| ([^|]+) \|$", text)}
    for entry in fields(pipeline.settings_class):
        rules, named = entry.metadata, isinstance(entry.default, str)
        span = "" if named else f"{rules['low']:g}-{rules['high']:g}"
        assert rows.pop(entry.name) == (entry.default if named else f"{entry.default:.4g}", span, rules["meaning"])
    assert not rows


@pytest.mark.parametrize("name", [name for name in METHODS if name != "track"])
def test_a_published_methods_page_has_its_stages_in_order_and_its_settings_as_they_are(name):
    page = (METHOD_PAGES / f"{name}.md").read_text()
    assert re.findall(r"\| `([a-z-]+)` \| [^|]+ \|\n", page) == [stage for stage, _ in methods.find(name).STAGES]
    check_settings(page, METHODS[name])


@pytest.mark.parametrize("name", DENOISERS)
def test_a_denoisers_settings_are_documented_as_they_are(name):
    check_settings((METHOD_PAGES / "vest.md").read_text().split(f"### `{name}`")[1].split("###")[0], DENOISERS[name])
