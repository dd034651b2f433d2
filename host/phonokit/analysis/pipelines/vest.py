"""How the host prepares the vest's methods: the denoisers, the ECG detector, and `track` with both."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from phonokit.analysis.pipelines.base import Event, Pipeline
from phonokit.analysis.pipelines.track import TrackPipeline
from phonokit.recordings.recording import Recording
from phonokit.recordings.roles import Roles
from phonokit.recordings.sources import SoundLike, Source
from phonokit_core import plan, vest
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats
from phonokit_reference.vest.settings import NlmsSettings, SubbandSettings, WienerSettings

if TYPE_CHECKING:
    from phonokit_reference.floating.sound import Sound


def _counts(recording: Recording) -> tuple[int, int]:
    return recording.roles.count("heart"), recording.roles.count("noise")


class DenoiserPipeline(Pipeline):
    roles = ("heart", "noise")

    def open(self, sound: SoundLike | Source, roles: Roles, rate_hz: float | None) -> Recording:
        recording = super().open(sound, roles, rate_hz)
        if "noise" not in recording.roles:
            raise PhonokitError(
                f"{recording.source.label} has no channel with the role 'noise', so there is nothing to cancel with. "
                "Name its channels, as in --channels heart,noise."
            )
        return recording

    def plan_for(self, recording: Recording, with_file: bool = False) -> bytes:
        from phonokit_reference.vest import plans

        spec = self._about(recording.rate_hz, len(recording.roles))
        spec |= plans.denoiser_plan(recording.rate_hz, *_counts(recording))
        specs: dict[str, Any] = {"nlms": plans.nlms_spec, "wiener": plans.wiener_spec, "subband": plans.subband_spec}
        spec[self.name] = specs[self.name](self.settings)
        return plan.encode(spec | {"gain_bits": self._gain_bits(recording)})

    def cleaned_floating(self, recording: Recording) -> Floats:
        from phonokit_reference.floating import denoisers

        def cancel(heart: Floats, noise: Floats, number: int) -> Floats:
            if self.name == "wiener":
                return denoisers.wiener(heart, noise, self.settings, 32768 << self._gain_bits(recording)[number])
            return (denoisers.nlms if self.name == "nlms" else denoisers.subband)(heart, noise, self.settings)

        return denoisers.denoise(denoisers.at_2_khz(self._whole(recording)), *_counts(recording), cancel)

    def _gain_bits(self, recording: Recording) -> list[int]:
        """Numbers beyond 1 have no full scale of their own, so their range stands for it."""
        return [max(0, round(float(np.log2(gain)))) for gain in recording.gains[: _counts(recording)[0]]]


class NlmsPipeline(DenoiserPipeline):
    name, settings_class = "nlms", NlmsSettings


class WienerPipeline(DenoiserPipeline):
    name, settings_class = "wiener", WienerSettings


class SubbandPipeline(DenoiserPipeline):
    name, settings_class = "subband", SubbandSettings


class EcgPipeline(Pipeline):
    name, roles = "ecg", ("ecg",)

    def _spec(self, rate_hz: int, channels: int, with_file: bool) -> dict[str, Any]:
        from phonokit_reference.vest.plans import ecg_plan

        return ecg_plan(rate_hz)

    def _floating(self, sound: "Sound") -> list[Event]:
        from phonokit_reference.floating.ecg import r_peaks

        return list(r_peaks(sound))


class VestPipeline(TrackPipeline):
    """With neither a noise microphone nor an ECG, it is plain `track`."""

    roles = ("heart", "noise", "ecg")

    def plan_for(self, recording: Recording, with_file: bool = False) -> bytes:
        from phonokit_reference.vest import plans

        if set(recording.roles) == {"heart"}:
            return super().plan_for(recording, with_file)
        spec = self._about(recording.rate_hz, len(recording.roles))
        spec["method"] = "vest"
        spec |= plans.denoiser_plan(recording.rate_hz, *_counts(recording))
        spec |= {
            "subband": plans.subband_spec(SubbandSettings()),
            "track": self._spec(vest.RATE_HZ, spec["hearts"], with_file),
        }
        if "ecg" in recording.roles:
            spec["ecg"] = plans.ecg_plan(vest.RATE_HZ)
            spec["ecg"]["delay_ms"] += spec["delay_ms"]
        return plan.encode(spec, self._version())

    def run_floating(self, recording: Recording) -> list[Event]:
        from phonokit_reference.floating import denoisers
        from phonokit_reference.floating.ecg import r_peaks

        if set(recording.roles) == {"heart"}:
            return super().run_floating(recording)
        sound = self._whole(recording)
        rows = denoisers.at_2_khz(sound)
        cleaned = denoisers.denoise(
            rows, *_counts(recording), lambda x, v, _: denoisers.subband(x, v, SubbandSettings())
        )
        events = self._floating(replace(sound, samples=cleaned, rate_hz=vest.RATE_HZ))
        if "ecg" in recording.roles:
            events += r_peaks(replace(sound, samples=rows[-1:].T, rate_hz=vest.RATE_HZ))
        return events
