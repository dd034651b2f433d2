"""One or two I2S microphones on the RP2040 and RP2350, clocked and read by a PIO program."""

# The PIO assembler supplies the names of its instructions.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, attr-defined"

from machine import Pin
from rp2 import PIO, StateMachine, asm_pio

from phonokit_device import sensors
from phonokit_device.sensors.rp2 import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CYCLES_PER_FRAME = 128  # Two for each of 64 clocks.
_SCK, _WS = 1, 2  # As side-set bits.
# The same on both chips: the first state machine's receive FIFO and its request, and the steps to the next block's.
_FIFO, _FIFO_STEP = 0x50200020, 0x100000
_REQUEST, _REQUEST_STEP = 4, 8


def _program(width: int) -> "Any":
    """WS changes as SCK falls, one clock before a word's first bit. SD is read as SCK rises."""

    def frame() -> None:
        for side, ws in enumerate((0, _WS)):
            take = (lambda: in_(pins, 1)) if side < width else nop
            set(x, 29).side(ws)
            label(side + 1)
            take().side(ws | _SCK)
            jmp(x_dec, side + 1).side(ws)
            take().side(ws | _SCK)
            nop().side(ws ^ _WS)
            take().side(ws ^ _WS | _SCK)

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


class I2s(Ring):
    FORMAT = sensors.SIGNED_32
    WAKE_FRAMES = sensors.I2S_WAKE_FRAMES

    def __init__(self, board: "Any", config: "dict[str, Any]", width: int, frames: int) -> None:
        from phonokit_device.sensors.pins import pins as named_pins

        super().__init__(board, config, width, frames, width)
        self._state_machine: Any = None
        try:
            sck, _, sd = named_pins(config["pins"])
            sd.init(Pin.IN, Pin.PULL_DOWN)  # It floats between words, and when the microphone is gone.
            number, self._code = _free_machine(), _program(width)
            block, index = divmod(number, 4)
            self._block = PIO(block)
            self._state_machine = StateMachine(
                number, self._code, freq=config["rate"] * _CYCLES_PER_FRAME, sideset_base=sck, in_base=sd
            )
            self.connect(_FIFO + _FIFO_STEP * block + 4 * index, _REQUEST + _REQUEST_STEP * block + index)
            self._state_machine.active(True)
        except (OSError, ValueError) as error:
            self.close()
            raise sensors.refusal(config, error) from None

    def close(self) -> None:
        machine, self._state_machine = self._state_machine, None
        if machine:
            machine.active(False)
            self._block.remove_program(self._code)
        super().close()
