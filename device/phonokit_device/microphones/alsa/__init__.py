"""Any ALSA capture device: the card's own samples -> the wanted channels -> the sensor's rate.

After an overrun, the recorder is started again, and the clock counts the gap.
"""

from array import array

from phonokit_core.errors import PhonokitError
from phonokit_device.clock import TICKS_MASK
from phonokit_device.microphones.alsa.arecord import Recorder
from phonokit_device.microphones.alsa.resampler import Resampler
from phonokit_device.microphones.base import SIGNED_32, Microphone

_SILENT_MS = 5000
_CHOOSING_MS = 300  # Within the warm-up, whose sound is dropped.


class Alsa(Microphone):
    FORMAT = SIGNED_32

    def open(self) -> None:
        self._source, width, frames = self.wiring[0], self.width, self.frames
        self._then, self._passed_us = self.ticks_us(), 0
        self._recorder = recorder = Recorder(self._source, self.rate_hz, width)
        self._caught_up_ms = self._now_ms()
        self._bytes_since = 0  # Since the pipe was last empty.
        self._resamplers = [Resampler(recorder.rate_hz, self.rate_hz) for _ in range(width)]
        self._raw = bytearray(frames * recorder.rate_hz // self.rate_hz * recorder.frame_bytes)
        self._filled = 0
        self._live: int | None = None  # The card's channel that a single microphone is on.
        self._choosing = recorder.rate_hz * _CHOOSING_MS // 1000  # The card's frames until that is settled.
        self._heard_ms = self._now_ms()
        self.slack_ms, self.wait_ms = 500, 10

    def read_raw(self) -> memoryview | None:
        count = self._recorder.readinto(memoryview(self._raw)[self._filled :])
        if count is None:
            self._caught_up_ms, self._bytes_since, self.wait_ms = self._now_ms(), 0, 10
            if self._caught_up_ms - self._heard_ms > _SILENT_MS:
                raise PhonokitError(f"The ALSA device {self._source} gives no sound. Check its wiring.")
            return None
        if not count:
            self._restart()
        self._heard_ms = self._now_ms()
        self._filled += count
        self._bytes_since += count
        if self._filled < len(self._raw):
            return None
        self._filled = 0
        waiting_ms = self._heard_ms - self._caught_up_ms - self._frames_in(self._bytes_since) * 1000 // self.rate_hz
        self.behind_ms = max(0, waiting_ms) + self._resamplers[0].delay_ms
        channels = self._wanted(self._recorder.split(self._raw))
        return _interleaved([resampler.push(one) for resampler, one in zip(self._resamplers, channels)])

    def close(self) -> None:
        self._recorder.close()

    def _now_ms(self) -> int:
        self._then, then = self.ticks_us(), self._then
        self._passed_us += (self._then - then) & TICKS_MASK
        return int(self._passed_us // 1000)

    def _wanted(self, channels: "list[array[int]]") -> "list[array[int]]":
        """The first ones. But a single I2S microphone is on either side of a stereo card, and the other is constant."""
        if len(self._resamplers) > 1:
            return channels[: len(self._resamplers)]
        if self._choosing > 0 or self._live is None:
            self._choosing -= len(channels[0])
            self._live = next((at for at, one in enumerate(channels) if min(one) != max(one)), None)
        return [channels[self._live or 0]]

    def _frames_in(self, count: int) -> int:
        """That many of the card's bytes, at the sensor's rate."""
        return int(count // self._recorder.frame_bytes * self.rate_hz // self._recorder.rate_hz)

    def _restart(self) -> None:
        self._recorder.close()
        self._recorder.start()
        now_ms, kept = self._now_ms(), self._frames_in(self._bytes_since - self._filled)
        self.lost += max(1, (now_ms - self._caught_up_ms) * self.rate_hz // 1000 - kept)
        self._caught_up_ms, self._bytes_since, self._filled = now_ms, 0, 0


def _interleaved(channels: "list[array[int]]") -> memoryview:
    block = channels[0] * len(channels)
    for at, samples in enumerate(channels):
        block[at :: len(channels)] = samples
    return memoryview(block).cast("B")
