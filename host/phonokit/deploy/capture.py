"""`compute=host`: the board sends its sound, and the reference finds the events here."""

from typing import Any

import numpy as np

from phonokit.deploy.document import Document, open_pipeline
from phonokit.pipelines import Event, start_reference
from phonokit_core.track import FRAME_MS
from phonokit_core.wire import frames
from phonokit_device.sensors import UNSIGNED_16, Sensor

_LONGEST_GAP_S = 60


class _RawSensor(Sensor):
    FORMAT = UNSIGNED_16


class Capture:
    """One run, from the sample at which the host joined. `raw` sound still has its offset, and no gain."""

    def __init__(self, document: Document, raw: bool, first: int) -> None:
        config = document["config"]
        pipeline, recording = open_pipeline(config)
        self._method = start_reference(pipeline.plan_for(recording))
        self._rate_hz, self._channels = config["rate"], len(document["columns"])
        self.first = self._next = first
        self._last: Any = None
        self.conditioner: Any = None
        if raw:
            from phonokit_device.sensors.conditioner import Conditioner

            self.conditioner = Conditioner(_RawSensor, config, 1, [0], frames.MAX_PAYLOAD)

    def follows(self, sample: int) -> bool:
        return 0 <= sample - self._next <= _LONGEST_GAP_S * self._rate_hz

    def hear(self, sample: int, data: bytes) -> tuple[int, bytes, list[Event]]:
        """The sound as the method got it, the sample at which that begins, and the events."""
        block = np.frombuffer(self.conditioner.run(data) if self.conditioner else data, "<i2").reshape(
            -1, self._channels
        )
        missing, found = sample - self._next, []
        if missing * 1000 >= FRAME_MS * self._rate_hz:
            found = self._method.skip(missing)
        elif missing:  # Too short to hide a beat, as between two of CircuitPython's blocks. A straight line bridges it.
            bridge = np.linspace(self._last, block[0], missing + 2)[1:-1]
            block, sample = np.vstack([np.rint(bridge).astype("<i2"), block]), self._next
        self._next, self._last = sample + len(block), block[-1].copy()
        return sample, block.tobytes(), found + self._method.push(block.tobytes())
