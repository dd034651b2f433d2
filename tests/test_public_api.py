import json
from pathlib import Path

import pytest
from surface import surface


@pytest.mark.parametrize("sample", sorted(Path(__file__).parent.glob("samples/api-*.json")), ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_there(sample):
    today = surface()
    for name, released in json.loads(sample.read_text()).items():
        assert today[name]["ordered"][: len(released["ordered"])] == released["ordered"], name
        assert set(today[name]["named"]) >= set(released["named"]), name
        assert set(today[name]["required"]) <= set(released["required"]), name
