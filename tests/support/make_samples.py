"""Generate `tests/samples/`: python tests/support/make_samples.py

A file that exists is never made again: it stands for what users stored with a release.
"""

import json
from pathlib import Path

import networks

import phonokit
from phonokit.pipelines import find_pipeline, start_reference
from phonokit_core import events
from phonokit_models import shipped
from phonokit_reference.profiles import PROFILES

SAMPLES = Path(__file__).parents[1] / "samples"


def store(name, make):
    if not (SAMPLES / name).exists():
        (SAMPLES / name).write_bytes(make())


def plan_events():
    track = start_reference((SAMPLES / "plan-v1.bin").read_bytes())
    found = track.push((SAMPLES / "plan-v1-sound.bin").read_bytes()) + track.finish()
    return json.dumps([events.encode(event).hex() for event in found], indent=0).encode()


if __name__ == "__main__":
    store("model-v1.tflite", shipped("track").read_bytes)
    store("plan-v1.bin", lambda: find_pipeline("track", PROFILES["chest"], None).plan(2000, 1))
    store("plan-v1-sound.bin", lambda: phonokit.simulate_wearer(10, 80, rate=2000).sound.astype("<i2").tobytes())
    store("plan-v1-events.json", plan_events)
    for name in [*networks.FUNCTIONS, "keras"]:
        store(f"models/{name}.tflite", lambda name=name: networks.build(name))
    for name, middle in networks.REFUSED.items():
        store(f"models/refused-{name}.tflite", lambda middle=middle: networks.from_keras(middle))
