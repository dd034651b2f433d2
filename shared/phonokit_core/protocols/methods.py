"""A method turns sound into events. `phonokit_core.streaming.Stream` is the base of every one."""

from collections.abc import Callable
from typing import ClassVar, Protocol

from phonokit_core.events import Event
from phonokit_core.protocols.kernels import Buffer, Kernels, Values
from phonokit_core.protocols.plans import Plan

Events = list[Event]
Tracer = Callable[[int, int, Values], None]  # Is shown each stage's output: its place in `STAGES`, channel, values.
StageTracer = Callable[[int, Values], Values]  # For a part of a method: traces a stage's values, and returns them.


class Method(Protocol):
    """Its events never depend on how the samples are cut into blocks."""

    # A kernel from each module that it needs, so that a board can import them before the plan arrives.
    KERNELS: ClassVar[tuple[str, ...]]
    # For each stage that it traces, in the data's order: a name, and its values per second (0 if irregular).
    STAGES: ClassVar[tuple[tuple[str, int], ...]]
    rate_hz: int
    frame_bytes: int  # The size of one sample of every channel.
    tick_bytes: int  # The size of one tick, which is 200 ms of sound.

    def __init__(self, plan: Plan, kernels: Kernels, trace: Tracer | None = None) -> None: ...
    def push(self, samples: Buffer) -> Events: ...  # Interleaved little-endian int16, in whole frames.
    def skip(self, count: int) -> Events: ...  # This many samples of every channel were lost.
    def finish(self) -> Events: ...  # The sound has ended.
    def report_early(self) -> bool: ...  # Before any sound: also give `Heard` events. False if it cannot.
