"""A microphone of your own: here, a front end that sends 16-bit samples over a UART, 1,000 times a second.

phonokit compile chest.plan --rate 1000
"""

from machine import UART

from phonokit_device import HeartMonitor


class SerialMicrophone:
    wait_ms = 20  # How long to rest after a read that gave nothing.
    uart = None

    def start(self, rate_hz, channels):
        self.uart = UART(1, 115_200, rxbuf=1024)
        self.buffer = memoryview(bytearray(200))

    def read(self):
        """Never waits. A block may end in the middle of a sample."""
        count = self.uart.readinto(self.buffer)
        return self.buffer[:count] if count else None

    def stop(self):
        if self.uart:
            self.uart.deinit()


microphone = SerialMicrophone()
try:
    for event in HeartMonitor("chest.plan").listen(microphone):
        if event.kind == "rate":
            print(f"{event.bpm:.0f} bpm" if event.bpm else event.reason)
finally:
    microphone.stop()
