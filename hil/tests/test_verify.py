import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import soundfile
from oracle import MODELS
from wearing import changed_runtime, wrong_kernel

import phonokit
from phonokit.link.connection import OutOfHeap


@pytest.mark.parametrize(("profile", "name"), [("chest", "exercise/12_19-23-52"), ("earbud", "ear-speech/a0369")])
def test_real_recordings_are_identical(assert_identical, data, profile, name):
    assert assert_identical(data / "bench" / f"{name}.flac", profile=profile).events > 20


@pytest.mark.parametrize("name", ["separable", "unpadded", "keras"])
def test_a_users_own_model_is_identical(assert_identical, name):
    assert_identical(phonokit.simulate_wearer(3).sound, rate=1000, model=MODELS[name])


@pytest.mark.parametrize(("profile", "model"), [("belt", None), ("neck", None), ("chest", MODELS["residual"])])
def test_a_board_that_pages_is_identical(cortex_m4, profile, model):
    wearer = phonokit.simulate_wearer(4, profile=profile)
    result = phonokit.verify(wearer.sound, cortex_m4, rate=wearer.rate, profile=profile, model=model)
    assert result.identical, result.mismatch
    assert (result.instructions_per_s > 500_000, 50_000 < result.heap_bytes < 116 * 1024) == (True, True)


def test_the_linux_runtime_runs_the_model_with_litert():
    pytest.importorskip("ai_edge_litert")
    with phonokit.open_device("sim:linux") as device:
        assert device.about["network"] == "litert"
        result = phonokit.verify(phonokit.simulate_wearer(1).sound, device, rate=1000)
    assert result.instructions_per_s is result.heap_bytes is None


def test_a_plan_that_does_not_fit_is_refused_and_the_board_carries_on(cortex_m4):
    sound = phonokit.simulate_wearer(1, channels=16).sound
    with pytest.raises(OutOfHeap, match=r"does not fit in the heap.*model track-small\.$"):
        phonokit.verify(sound, cortex_m4, rate=1000)
    assert phonokit.verify(sound[:, 0], cortex_m4, rate=1000).identical


def test_one_lsb_in_one_kernel_is_found_and_named(device_name, tmp_path):
    with phonokit.open_device(device_name, source=wrong_kernel(tmp_path)) as device:
        result = phonokit.verify(phonokit.simulate_wearer(3).sound, device, rate=1000)
    assert not result.identical
    assert (result.mismatch.stage, result.mismatch.channel, result.mismatch.sample) == ("bands", 0, 7 * 8 + 3)
    assert result.mismatch.device == result.mismatch.reference + 1


def test_one_lsb_in_the_int8_executor_makes_the_command_fail(device_name, tmp_path):
    faults = {
        "sim:linux": ("kernels/linux/litert.py", ".astype(np.intc).data", ".astype(np.intc).__xor__(1).data"),
        "sim:cortex-m4": ("kernels/variants/dsp.py", "0xeb44, 0x040e", "0xeb04, 0x040e"),  # From adc to add.
    }
    source = changed_runtime(tmp_path, *faults[device_name])
    soundfile.write(tmp_path / "heart.wav", phonokit.simulate_wearer(3).sound, 1000)
    # The real command, with the changed source handed to the simulator.
    program = (
        "import functools, phonokit; from phonokit.cli import main; "
        f"phonokit.open_device = functools.partial(phonokit.open_device, source={str(source)!r}); main()"
    )
    command = [sys.executable, "-c", program, "verify", "heart.wav", "--device", device_name, "--json"]
    command += ["absent\x01<b>.wav", "--junit", "out.xml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1, done.stderr
    result = json.loads(done.stdout)
    assert (result["identical"], result["mismatch"]["stage"]) == (False, "network")
    assert (tmp_path / result["case"]).parent == tmp_path / "phonokit-cases"
    (suite,) = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["2", "1", "1"]
    assert ("stage network" in suite[0][0].get("message"), suite[1].get("name")) == (True, "absent?<b>.wav")


def test_a_source_folder_without_the_runtime_is_refused(device_name, tmp_path):
    with (
        pytest.raises(phonokit.PhonokitError, match="holds neither"),
        phonokit.open_device(device_name, source=tmp_path),
    ):
        pass


def test_a_runtime_that_cannot_start_says_why(device_name, tmp_path):
    source = changed_runtime(tmp_path, "app/runtime.py", "import os\n", "import json_typo\n")
    with pytest.raises(phonokit.DeviceError, match="json_typo"), phonokit.open_device(device_name, source=source):
        pass
