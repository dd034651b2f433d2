import ast
import re
import runpy
import shutil
import struct
from collections import Counter
from pathlib import Path

import pytest

from phonokit.firmware import bundle
from phonokit_reference.filters import TAP_GROUP

DEVICE = Path(__file__).parents[2] / "device"


def test_the_unrolled_loops_are_what_their_generator_writes():
    generator = runpy.run_path(str(DEVICE / "tools" / "unroll.py"))
    assert generator["TAP_GROUP"] == TAP_GROUP
    for target in generator["TARGETS"]:
        assert target.read_text() == generator["source"](target)


@pytest.mark.skipif(not shutil.which("arm-none-eabi-as"), reason="that needs the Arm toolchain")
def test_the_assembly_loops_are_what_the_assembler_writes():
    generator = runpy.run_path(str(DEVICE / "tools" / "assemble.py"))
    for target in generator["TARGETS"]:
        assert target.read_text() == generator["source"](target)


def test_each_variant_takes_the_place_of_one_function():
    def functions(pattern):
        trees = [ast.parse(path.read_text()) for path in (DEVICE / "phonokit_device").glob(pattern)]
        return Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.FunctionDef))

    plain = functions("kernels/*.py") + functions("microphones/conditioner.py")
    assert {plain[name] for name in functions("kernels/variants/[a-z]*.py")} == {1}


def test_no_loop_for_the_pico_reads_a_constant_from_beside_its_code():
    """That needs four-byte alignment, and MicroPython freezes the code with two. Each function also has its number of
    arguments there, but reads that only to report a wrong call.
    """
    counts = {struct.pack("<HH", 2 * count, 2 * count) for count in range(8)}
    found = set()
    for content in bundle.compiled(bundle.micropython_sources("armv6m", application=True), "armv6m").values():
        found.update(re.findall(rb"\x00[\x48-\x4f]\x01\xe0(....)", content, re.DOTALL))  # ldr r, [pc]; b
    assert set() < found <= counts
