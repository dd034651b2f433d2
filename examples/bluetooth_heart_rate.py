"""A Pico W as a heart rate strap, with a Battery service of your own. The set-up is as in print_rate.py."""

import bluetooth

from phonokit_device import HeartMonitor
from phonokit_device.heart_rate import HeartRateService
from phonokit_device.microphones import I2SMicrophone

READ = 0x02
BATTERY = (bluetooth.UUID(0x180F), [(bluetooth.UUID(0x2A19), READ)])

monitor = HeartMonitor("belt.plan")
strap = HeartRateService("My belt", services=[BATTERY])
((battery_level,),) = strap.handles
strap.ble.gatts_write(battery_level, bytes([100]))

with I2SMicrophone(sck=16, ws=17, sd=18) as microphone:
    for event in monitor.listen(microphone):
        strap.update(event)
