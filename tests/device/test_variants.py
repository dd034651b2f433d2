import ast
import runpy
import shutil
from collections import Counter
from pathlib import Path

import pytest

from phonokit_device.kernels.convolution import PAIR_GROUP
from phonokit_reference.filters import TAP_GROUP

DEVICE = Path(__file__).parents[2] / "device"


@pytest.mark.parametrize("name", ["unroll", "unroll_nlms", "assemble"])
def test_generated_loops_are_what_their_generator_writes(name):
    if name == "assemble" and not shutil.which("arm-none-eabi-as"):
        pytest.skip("that needs the Arm toolchain")
    generator = runpy.run_path(str(DEVICE / "tools" / f"{name}.py"))
    assert generator["TARGET"].read_text() == generator["source"]()
    assert (generator.get("TAP_GROUP", TAP_GROUP), generator.get("PAIR_GROUP", PAIR_GROUP)) == (TAP_GROUP, PAIR_GROUP)


def test_each_variant_takes_the_place_of_one_function():
    def functions(pattern):
        trees = [ast.parse(path.read_text()) for path in (DEVICE / "phonokit_device").glob(pattern)]
        return Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.FunctionDef))

    plain = functions("kernels/*.py") + functions("sensors/conditioner.py")
    assert {plain[name] for name in functions("kernels/variants/*.py")} == {1}
