import runpy
from pathlib import Path

import pytest

from phonokit_device.kernels.products import PAIR_GROUP
from phonokit_reference.filters import TAP_GROUP


@pytest.mark.parametrize("name", ["unroll", "unroll_nlms", "assemble"])
def test_generated_loops_are_what_their_generator_writes(name):
    generator = runpy.run_path(str(Path(__file__).parents[2] / "device" / "tools" / f"{name}.py"))
    written = generator["sources"]() if "sources" in generator else {generator["TARGET"]: generator["source"]()}
    assert {target: target.read_text() for target in written} == written
    assert (generator["TAP_GROUP"], generator.get("PAIR_GROUP", PAIR_GROUP)) == (TAP_GROUP, PAIR_GROUP)
