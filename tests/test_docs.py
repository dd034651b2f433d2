import re
from pathlib import Path

import pytest

from phonokit_core.track.method import Track
from phonokit_core.track.windows import CUES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("models/phonokit_models/shipped/*.md")]


def test_the_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.DOTALL)
    exec(example, {})
    assert len(capsys.readouterr().out.splitlines()) == 5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        text = (page.parent / (target or page.name)).read_text()
        headings = [
            re.sub(r"[^\w -]", "", line).strip().lower().replace(" ", "-") for line in re.findall(r"(?m)^#+ .*", text)
        ]
        assert not anchor or anchor in headings


def test_the_stages_and_cues_are_documented_in_order():
    first_cells = re.findall(r"(?m)^\| `([^`]+)` \|", (ROOT / "docs" / "track.md").read_text())
    for names in ([name for name, _ in Track.STAGES], list(CUES)):
        assert [cell for cell in first_cells if cell in names] == names
