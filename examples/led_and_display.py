"""On a Pico, blinks the LED with each beat and shows the rate on a MAX7219 display. Set it up as for print_rate.py."""

import asyncio

from machine import SPI, Pin

from phonokit_device import HeartMonitor
from phonokit_device.microphones import I2SMicrophone

led, spi, select = Pin("LED", Pin.OUT), SPI(1, sck=Pin(10), mosi=Pin(11)), Pin(13, Pin.OUT, value=1)
monitor, bpm = HeartMonitor("belt.plan", early=True), 0


def show(digits):
    """Turns decoding on, limits the display to three digits, wakes it, and writes them."""
    for register, value in [(9, 0xFF), (11, 2), (12, 1)] + list(zip((3, 2, 1), digits)):
        select(0)
        spi.write(bytes((register, value)))
        select(1)


async def blink():
    led.on()
    await asyncio.sleep_ms(100)
    led.off()


async def main():
    global bpm
    with I2SMicrophone(sck=16, ws=17, sd=18) as microphone:
        async for event in monitor.listen(microphone):
            if event.kind == "heard":
                asyncio.create_task(blink())
            elif event.kind == "rate":
                bpm = round(event.bpm or 0)
                show([int(digit) for digit in f"{bpm:03d}"] if bpm else [10] * 3)  # 10 is a dash.


asyncio.run(main())
