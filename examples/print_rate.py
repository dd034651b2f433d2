"""Prints the heart rate from an I2S microphone on a Pico: SCK on GP16, WS on GP17 and SD on GP18.

phonokit install
phonokit compile belt.plan --profile belt --rate 8000
mpremote cp belt.plan : + run print_rate.py
"""

from phonokit_device import HeartMonitor
from phonokit_device.microphones import I2SMicrophone

monitor = HeartMonitor("belt.plan")
with I2SMicrophone(sck=16, ws=17, sd=18) as microphone:
    for event in monitor.listen(microphone):
        if event.kind == "rate":
            print(f"{event.bpm:.0f} bpm" if event.bpm else event.reason)
