"""One or two I2S microphones on the RP2040 and RP2350, clocked and read by a PIO program."""

# The PIO assembler supplies the names of its instructions.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, attr-defined"

from machine import Pin
from rp2 import PIO, StateMachine, asm_pio

from phonokit_device.microphones.base import I2S_RATES_HZ, I2S_WAKE_FRAMES, SIGNED_32
from phonokit_device.microphones.pins import pins as named_pins
from phonokit_device.microphones.rp2 import Ring

_CYCLES_PER_FRAME = 128  # Two for each of 64 clocks.
# The same on both chips: the first state machine's receive FIFO and its request, and the steps to the next block's.
_FIFO, _FIFO_STEP = 0x50200020, 0x100000
_REQUEST, _REQUEST_STEP = 4, 8


def _program(width: int) -> object:
    """WS changes as SCK falls, one clock before a word's first bit. SD is read as SCK rises."""
    sck_high, ws_high = 1, 2  # As side-set bits. The assembler hides a module's own names from the program.

    def frame() -> None:
        for side, ws in enumerate((0, ws_high)):
            take = (lambda: in_(pins, 1)) if side < width else nop
            set(x, 29).side(ws)
            label(side + 1)
            take().side(ws | sck_high)
            jmp(x_dec, side + 1).side(ws)
            take().side(ws | sck_high)
            nop().side(ws ^ ws_high)
            take().side(ws ^ ws_high | sck_high)

    return asm_pio(sideset_init=(PIO.OUT_LOW, PIO.OUT_LOW), autopush=True)(frame)


def _free_machine() -> int:
    """The Pico W's radio has one, and the user's own program may run others."""
    for number in range(8):
        try:
            if not StateMachine(number).active():
                return number
        except ValueError:
            pass
    raise ValueError("every PIO state machine is in use")


def _check_neighbours(sck: Pin, ws: Pin) -> None:
    """A pin does not tell its number, but there is only one object for each."""
    number = 0
    while Pin(number) is not sck:
        number += 1
    if Pin(number + 1) is not ws:
        raise ValueError("on this board, ws must be the pin after sck")


class I2s(Ring):
    FORMAT, WAKE_FRAMES = SIGNED_32, I2S_WAKE_FRAMES
    RATES_HZ, MOST_CHANNELS = I2S_RATES_HZ, 2

    def prepare(self, rate_hz: int, channels: int) -> None:
        super().prepare(rate_hz, channels)
        self.make_ring(self.width)

    def open(self) -> None:
        self._state_machine: StateMachine | None = None
        sck, ws, sd = named_pins(self.wiring)
        _check_neighbours(sck, ws)
        sd.init(Pin.IN, Pin.PULL_DOWN)  # It floats between words, and when the microphone is gone.
        number, self._code = _free_machine(), _program(self.width)
        block, index = divmod(number, 4)
        self._block = PIO(block)
        try:
            self._state_machine = StateMachine(
                number, self._code, freq=self.rate_hz * _CYCLES_PER_FRAME, sideset_base=sck, in_base=sd
            )
            self.connect(_FIFO + _FIFO_STEP * block + 4 * index, _REQUEST + _REQUEST_STEP * block + index)
        except (OSError, ValueError):
            self.close()
            raise
        self._state_machine.active(True)

    def close(self) -> None:
        machine, self._state_machine = self._state_machine, None
        if machine:
            machine.active(False)
            self._block.remove_program(self._code)
        super().close()
