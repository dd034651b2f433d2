"""CircuitPython is too slow to follow a heart live. This records for 12 seconds, and then works the rate out.

phonokit install --device /media/CIRCUITPY
phonokit compile /media/CIRCUITPY/chest.plan --rate 1000

Save it as code.py. An amplified microphone goes to A0.
"""

import board

from phonokit_device import HeartMonitor
from phonokit_device.microphones import ADCMicrophone

monitor = HeartMonitor("chest.plan")
with ADCMicrophone(board.A0, record_ms=12_000) as microphone:
    microphone.start(monitor.rate_hz, monitor.channels)
    while (samples := microphone.read()) is None:
        pass

for event in list(monitor.push(samples)) + list(monitor.finish()):
    if event.kind == "rate":
        print(f"{event.bpm:.0f} bpm" if event.bpm else event.reason)
