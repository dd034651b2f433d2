"""Generate `tests/samples/`: python tests/support/make_samples.py

A file that exists is never made again: it stands for what users stored with a release.
"""

import contextlib
import json
import tempfile
from functools import partial
from pathlib import Path

import networks
import numpy as np
import soundfile
from air_port import encrypted_frames
from open_sets import write_open_sets
from stored_plans import stored_events
from wearing import played_out, wrong_kernel

import phonokit
from phonokit.analysis.pipelines import CLASSIFIERS, METHODS, VERIFIABLE, find_pipeline
from phonokit.firmware.configuration import prepare
from phonokit.firmware.presets import BoardFacts
from phonokit_core import checksummed
from phonokit_models import shipped
from phonokit_reference.profiles import PROFILES

SAMPLES = Path(__file__).parents[1] / "samples"
VEST_PLANS = {"nlms": "nlms", "wiener": "wiener", "subband": "subband", "ecg": "ecg", "vest": "track"}


def store(name, make):
    if not (SAMPLES / name).exists():
        (SAMPLES / name).write_bytes(make())


def plan_events(name, version=1):
    return json.dumps(stored_events(name, version), indent=0).encode()


def small_unet():
    with tempfile.TemporaryDirectory() as folder:
        write_open_sets(Path(folder), people=4)
        phonokit.train_unet(folder, folder, steps=200, width=2)
        return Path(folder, "unet.tflite").read_bytes()


def pulled(folder):
    sound = phonokit.simulate_wearer(11, 80).sound
    with phonokit.emulate("linux", sound, rate=1000, speed=0, once=True, blank=True) as board:
        phonokit.flash(board.port, {"name": "sample", "log": "sound"})
        played_out(board.port)
        phonokit.pull(folder, board.port)


def tables(folder):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        soundfile.write("rest.wav", phonokit.simulate_wearer(12, 80).sound, 1000)
        phonokit.write_tables(phonokit.analyze_all("rest.wav", cache=folder / "finished"), folder)


def case():
    with (
        tempfile.TemporaryDirectory() as folder,
        phonokit.open_device("sim:linux", source=wrong_kernel(Path(folder))) as device,
    ):
        result = phonokit.verify(
            phonokit.simulate_wearer(2).sound,
            device,
            rate=1000,
            model=SAMPLES / "models" / "keras.tflite",
            cases=folder,
        )
        return Path(result.case).read_bytes()


if __name__ == "__main__":
    store("model-v1.tflite", shipped("track").read_bytes)
    store("unet-model-v1.tflite", small_unet)
    store("plan-v1-sound.bin", lambda: phonokit.simulate_wearer(10, 80, rate=2000).sound.astype("<i2").tobytes())
    for name in METHODS:
        model = SAMPLES / "unet-model-v1.tflite" if name == "unet" else None
        chosen = {"r1": 0.15} if name == "cwt" else {}  # So that it hears this wearer's S2.
        store(f"plan-v1-{name}.bin", partial(find_pipeline(name, PROFILES["chest"], model, chosen).plan, 2000, 1))
        store(f"plan-v1-{name}-events.json", partial(plan_events, name))
    for name, method in VEST_PLANS.items():
        chosen = {"taps": 16} if name in ("nlms", "wiener") else {}
        pipeline = find_pipeline(method, PROFILES["vest"], None, chosen, VERIFIABLE)
        recording = pipeline.open(np.zeros((9, 3)), "heart,noise,ecg", 2000)
        store(f"plan-v1-{name}.bin", partial(pipeline.plan_for, recording))
        store(f"plan-v1-{name}-events.json", partial(plan_events, name))
    store("classifier-v1.tflite", shipped("sounds").read_bytes)
    for name, classifier in CLASSIFIERS.items():
        pipeline = classifier(PROFILES["chest"], None, None)
        store(f"plan-v1-{name}.bin", partial(pipeline.plan_for, pipeline.open(np.zeros(9), None, 2000)))
        store(f"plan-v1-{name}-events.json", partial(plan_events, name))
    for name in [*networks.FUNCTIONS, "keras"]:
        store(f"models/{name}.tflite", lambda name=name: networks.build(name))
    for name, middle in networks.REFUSED.items():
        store(f"models/refused-{name}.tflite", lambda middle=middle: networks.from_keras(middle))
    prepared = prepare(
        None, {"name": "sample", "method": "cwt", "settings.r1": 0.15}, BoardFacts("micropython", "Pico")
    )
    store("config-v1.bin", prepared.to_bytes)
    store("identity-v1.bin", partial(checksummed.pack, checksummed.IDENTITY, bytes(range(36))))
    store("encrypted-frames-v1.bin", encrypted_frames)
    if not (SAMPLES / "config-v1.toml").exists():
        phonokit.export_config(prepared.config, SAMPLES / "config-v1.toml")
    if not (SAMPLES / "pull-v1").exists():
        pulled(SAMPLES / "pull-v1")
    if not (SAMPLES / "tables-v1").exists():
        tables(SAMPLES.absolute() / "tables-v1")
    store("case-v1.pkcase", case)
    store("model-v2.tflite", shipped("track-small").read_bytes)
    store("plan-v2-track.bin", partial(phonokit.compile_plan, rate=2000, model="track-small"))
    store("plan-v2-track-events.json", partial(plan_events, "track", 2))
    if not (SAMPLES / "pull-v2").exists():  # The folder's own format is still 1. Its log's is 2.
        pulled(SAMPLES / "pull-v2")
