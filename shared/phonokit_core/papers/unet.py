"""`unet`: Butkow et al., "hEARt: Motion-resilient heart rate monitoring with in-ear microphones". Linux only.

each ear:  1 kHz -> 2 s clips -> band-pass -> log-mel spectrogram
both:      U-Net -> Griffin-Lim -> overlap averaging -> windows -> envelope, smoothing, peaks -> moving average
"""

from phonokit_core.events import SILENT
from phonokit_core.papers import EAR_RATE_HZ, ENVELOPE_RATE_HZ
from phonokit_core.papers.envelope import PICKER_STAGES, PeakPicker
from phonokit_core.papers.intake import INTAKE, to_rate
from phonokit_core.papers.readings import Readings
from phonokit_core.papers.windows import Windows
from phonokit_core.streaming import SILENT_SPAN, TICK_MS, TICKS_PER_S, Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from phonokit_core.papers.windows import Window
    from phonokit_core.protocols import Buffer, Events, Kernels, Plan, Tracer, Values

_BANDPASS, _LOG_MEL, _NETWORK, _GRIFFIN_LIM, _MERGED, _PICKER = range(1, 7)
_TICK_SAMPLES = EAR_RATE_HZ // TICKS_PER_S


class Unet(Stream):
    KERNELS = ("Downmix", "Window", "Circular", "Fourier", "LogMel", "ImageNetwork")
    STAGES = (
        ("intake", EAR_RATE_HZ),
        ("bandpass", 0),
        ("log-mel", 0),
        ("network", 0),
        ("griffin-lim", 0),
        ("merged", ENVELOPE_RATE_HZ),
    ) + PICKER_STAGES

    def __init__(self, plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> None:
        super().__init__(plan, kernels, trace)
        ears = range(self._channels)
        self._splitter = kernels.Splitter(self._channels)
        self._resamplers = [to_rate(plan, kernels, EAR_RATE_HZ) for _ in ears]
        self._meter = kernels.Moments()
        self._clips = [kernels.Clips(plan["clip_hop"]) for _ in ears]
        self._bandpass = kernels.BandPass(plan["bandpass"])
        self._log_mel = kernels.LogMel(plan["spectrogram"])
        self._network = kernels.ImageNetwork(plan["network"])
        self._griffin_lim = kernels.GriffinLim(plan["spectrogram"])
        self._overlap = kernels.Overlap(plan["clip_hop"])
        self._windows = Windows(plan["windows"], kernels)
        self._readings = Readings(plan["readings"], self._channels, self._gaps)
        self._picker = PeakPicker(plan, kernels, self._readings, self._traced, _PICKER)
        self._sounds: list[Values] = []
        self._flat: list[bool] = []  # For each tick from the open window's start: whether every ear was silent.

    def finish(self) -> "Events":
        events: Events = []
        self._merge(self._overlap.finish(), events)
        self._close(self._windows.finish(), events)
        self._readings.finish(self._now_ms(), events)
        return events

    def _take(self, samples: "Buffer", at: int, size: int) -> None:
        take = self._splitter.take
        self._sounds = [each.push(take(samples, at, size, ear)) for ear, each in enumerate(self._resamplers)]

    def _decide(self, ticks: int, events: "Events") -> None:
        for at in range(0, ticks * _TICK_SAMPLES, _TICK_SAMPLES):
            clips, flat = [], True
            for ear, sounds in enumerate(self._sounds):
                sound = self._traced(INTAKE, sounds[at : at + _TICK_SAMPLES], ear)
                moments = self._meter.push(sound)
                flat = flat and moments[4] - moments[3] <= SILENT_SPAN
                clips.append(self._clips[ear].push(sound))
            self._flat.append(flat)
            for ears in zip(*clips):
                self._merge(self._overlap.push(self._denoise(ears)), events)

    def _denoise(self, ears: "Sequence[Values]") -> "Values":
        traced, images = self._traced, []
        for ear, clip in enumerate(ears):
            filtered = traced(_BANDPASS, self._bandpass.push(clip), ear)
            images.append(traced(_LOG_MEL, self._log_mel.push(filtered), ear))
        cleaned = traced(_NETWORK, self._network.push(images[0], images[-1]))  # One ear alone stands for both.
        return traced(_GRIFFIN_LIM, self._griffin_lim.push(cleaned))

    def _merge(self, ticks: "Sequence[Values]", events: "Events") -> None:
        for tick in ticks:
            self._close(self._windows.push(self._traced(_MERGED, tick), tick), events)

    def _close(self, window: "Window | None", events: "Events") -> None:
        if window is None:
            return
        if all(self._flat[: (window.end_ms - window.start_ms) // TICK_MS]):
            self._readings.discard(window, SILENT, events)
        else:
            self._picker.analyse(window, events)
        self._flat = self._flat[(self._windows.start_ms - window.start_ms) // TICK_MS :]
