import json
import subprocess
import sys

import pytest
import soundfile
from extremes import SIGNALS
from oracle import MODELS
from wearing import changed_runtime, wrong_kernel

import phonokit
from phonokit_reference.profiles import PROFILES, SENSOR_RATES_HZ

HEAP_LIMIT = 128 * 1024
INSTRUCTION_LIMIT = 12_000_000


@pytest.mark.parametrize("name", SIGNALS)
def test_extreme_input_is_identical(unmeasured, name):
    result = phonokit.verify(SIGNALS[name](), unmeasured, rate=1000)
    assert result.identical, result.mismatch
    assert result.events >= 1
    assert result.values > 2000


@pytest.mark.parametrize("profile", [name for name in PROFILES if name != "vest"])
def test_each_profile_is_identical_and_within_the_budget(request, device, profile):
    if device.name == "sim:cortex-m4" and profile != "earbud":
        device = request.getfixturevalue("cortex_m4")
    wearer = phonokit.simulate_wearer(11, 150, profile=profile, channels=1 + (profile == "earbud"), snr_db=3)
    rates = []
    result = phonokit.verify(wearer.sound, device, rate=wearer.rate, profile=profile, on_rate=rates.append)
    assert result.identical, result.mismatch
    assert [window.bpm for window in rates] == [pytest.approx(wearer.bpm(0, 10), abs=2)]
    if device.name == "sim:cortex-m4":
        assert device.about["kernels"] == "viper"
        assert 1_000_000 < result.instructions_per_s <= INSTRUCTION_LIMIT
        assert 50_000 < result.heap_bytes < HEAP_LIMIT
    else:
        assert result.instructions_per_s is result.heap_bytes is None


@pytest.mark.parametrize("rate", SENSOR_RATES_HZ[1:])
def test_two_ears_are_identical_at_each_sensor_rate(unmeasured, rate):
    sound = phonokit.simulate_wearer(1.3, profile="earbud", rate=rate, channels=2).sound[:10_000]
    result = phonokit.verify(sound, unmeasured, rate=rate, profile="earbud")
    assert result.identical, result.mismatch


@pytest.mark.parametrize(("profile", "name"), [("chest", "exercise/12_19-23-52"), ("earbud", "ear-speech/a0369")])
def test_real_recordings_are_identical(unmeasured, data, profile, name):
    result = phonokit.verify(data / "bench" / f"{name}.flac", unmeasured, profile=profile)
    assert result.identical, result.mismatch
    assert result.events > 20


@pytest.mark.parametrize("name", ["separable", "unpadded", "keras"])
def test_a_users_own_model_is_identical(unmeasured, name):
    result = phonokit.verify(phonokit.simulate_wearer(3).sound, unmeasured, rate=1000, model=MODELS[name])
    assert result.identical, result.mismatch


def test_the_linux_runtime_runs_the_model_with_litert():
    pytest.importorskip("ai_edge_litert")
    with phonokit.open_device("sim:linux") as device:
        assert device.about["network"] == "litert"


def test_a_plan_that_does_not_fit_is_refused_and_the_board_carries_on(cortex_m4):
    sound = phonokit.simulate_wearer(1, channels=16).sound
    with pytest.raises(phonokit.DeviceError, match="does not fit in the heap"):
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
        "sim:cortex-m4": ("kernels/variants/dsp.py", "  # smmlar\n", "  # smmlar\n    add(r4, 1)\n"),
    }
    source = changed_runtime(tmp_path, *faults[device_name])
    soundfile.write(tmp_path / "heart.wav", phonokit.simulate_wearer(3).sound, 1000)
    # The real command, with the changed source handed to the simulator.
    program = (
        "import functools, phonokit; from phonokit.cli import main; "
        f"phonokit.open_device = functools.partial(phonokit.open_device, source={str(source)!r}); main()"
    )
    command = [sys.executable, "-c", program, "verify", "heart.wav", "--device", device_name, "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1, done.stderr
    result = json.loads(done.stdout)
    assert (result["identical"], result["mismatch"]["stage"]) == (False, "network")


def test_a_source_folder_without_the_runtime_is_refused(device_name, tmp_path):
    with (
        pytest.raises(phonokit.PhonokitError, match="holds neither"),
        phonokit.open_device(device_name, source=tmp_path),
    ):
        pass


def test_a_runtime_that_cannot_start_says_why(device_name, tmp_path):
    source = changed_runtime(tmp_path, "runtime.py", "import os\n", "import json_typo\n")
    with pytest.raises(phonokit.DeviceError, match="json_typo"), phonokit.open_device(device_name, source=source):
        pass
