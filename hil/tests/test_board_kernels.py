"""Each kernel as viper on the emulated Cortex-M4, against the reference."""

from pathlib import Path

import kernel_driver
import numpy as np
import pytest
from classifier_cases import CLASSIFIER_STRATEGIES
from hypothesis import given, settings, strategies as st
from kernel_cases import STRATEGIES, case, conditioning, expected
from oracle import MODELS, micro, spec_of
from paper_cases import PAPER_STRATEGIES
from vest_cases import VEST_STRATEGIES

from phonokit.firmware.bundle import compiled, micropython_sources
from phonokit.link.ports.repl import open_repl
from phonokit_hil import cortex_m4

pytestmark = pytest.mark.full

EVERY = STRATEGIES | PAPER_STRATEGIES | VEST_STRATEGIES | CLASSIFIER_STRATEGIES


@pytest.fixture(scope="module", params=[cortex_m4.ARCHITECTURE, "armv6m"])
def on_board(emulator, request):
    """The armv6m build is viper alone, as on a Cortex-M0+."""
    driver = Path(kernel_driver.__file__).read_bytes().replace(b"def run(", b"def run_case(")
    driver += b"from phonokit_device.kernels import Kernels\ndef run(encoded): return run_case(Kernels(), encoded)\n"
    with cortex_m4.emulate(heap_bytes=512 * 1024, blank=True) as board, open_repl(board.port) as repl:
        for name, content in compiled(
            micropython_sources(request.param) | {"driver.py": driver}, request.param
        ).items():
            repl.write_file(f"/{name}", content)
        repl.run("import driver, gc")

        def run(encoded):
            repl.write_file("/case", encoded)
            program = f"gc.collect()\nwith open('/case', 'rb') as f: print(driver.run(f.read({len(encoded)})))"
            return repl.value(program)

        yield run


@pytest.mark.parametrize("name", EVERY)
def test_each_kernel_equals_its_reference(on_board, name):
    @settings(max_examples={"convolution": 30, "upsampler": 3}.get(name, 6))
    @given(st.data())
    def check(data):
        encoded = data.draw(EVERY[name])
        assert on_board(encoded) == expected(encoded)

    check()


@pytest.mark.parametrize("name", MODELS)
def test_whole_models_equal_tflite_micro(on_board, name):
    frames, invoke = micro(name)
    features = np.random.default_rng(2).normal(0, 40, 16 * frames).astype(np.int64).clip(-128, 127)
    spec = spec_of(name)
    outputs = on_board(case("Network", [spec], [[tick] for tick in features.reshape(-1, 160)]))
    assert np.array_equal(np.concatenate(outputs)[spec["lead"] :], invoke(features))


@settings(max_examples=60)
@given(st.data())
def test_the_conditioner_equals_its_plain_form(on_board, data):
    encoded = data.draw(conditioning())
    assert on_board(encoded) == kernel_driver.run(None, encoded)
