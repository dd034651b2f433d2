"""Adds to the flashed application: a Pico's LED is on while there is a rate.

mpremote cp hook.py :/phonokit/hook.py + reset
"""

from machine import Pin

led = Pin("LED", Pin.OUT)


def on_event(event):
    if event.kind == "rate":
        led(bool(event.bpm))
