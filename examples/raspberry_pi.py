"""Prints each beat and rate from a sound card on Linux: python raspberry_pi.py DEVICE, with one from arecord -L."""

import sys

import phonokit
from phonokit_device import HeartMonitor
from phonokit_device.microphones import ALSAMicrophone

monitor = HeartMonitor(phonokit.compile_plan(profile="chest", rate=8000))
for event in monitor.listen(ALSAMicrophone(sys.argv[1])):
    if event.kind == "beat":
        print(f"A beat at {event.s1_ms} ms")
    elif event.kind == "rate":
        print(f"{event.bpm:.0f} bpm" if event.bpm else event.reason, flush=True)
