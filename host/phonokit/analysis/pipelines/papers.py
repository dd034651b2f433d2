"""How the host prepares the published methods."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

from phonokit.analysis.pipelines.base import Event, Pipeline
from phonokit_reference.papers.settings import (
    CwtSettings,
    EnvelopeSettings,
    SpectralSettings,
    UnetSettings,
    WaveletSettings,
)

if TYPE_CHECKING:
    from phonokit_reference.floating.sound import Sound


class _PaperPipeline(Pipeline):
    """Its functions are given by their paths, and imported only when they are needed: SciPy is slow to load."""

    plan_function: ClassVar[str]
    floating_function: ClassVar[str]

    def _spec(self, rate_hz: int, channels: int, with_file: bool) -> dict[str, Any]:
        return dict(resolve_name(self.plan_function)(self.settings, rate_hz))

    def _floating(self, sound: "Sound") -> list[Event]:
        return list(resolve_name(self.floating_function)(sound, self.settings))


class _CappedPipeline(_PaperPipeline):
    def warnings(self) -> tuple[str, ...]:
        """A faster heart gets a wrong rate, not none, so this is said unless the user chose the distance."""
        if self.settings.distance_s != self.settings_class().distance_s:  # type: ignore[attr-defined]
            return ()
        distance_s = self.settings.distance_s
        return (
            f"{self.name} cannot read above {60 / distance_s:.0f} bpm, and gives a faster heart a lower rate. "
            f"To raise that limit, set distance_s below {distance_s:g}.",
        )


class WaveletPipeline(_CappedPipeline):
    name, settings_class = "wavelet", WaveletSettings
    plan_function = "phonokit_reference.papers.plans:wavelet_plan"
    floating_function = "phonokit_reference.floating.wavelet:wavelet"


class CwtPipeline(_PaperPipeline):
    name, settings_class = "cwt", CwtSettings
    plan_function = "phonokit_reference.papers.plans:cwt_plan"
    floating_function = "phonokit_reference.floating.cwt:cwt"


class EnvelopePipeline(_CappedPipeline):
    name, settings_class = "envelope", EnvelopeSettings
    plan_function = "phonokit_reference.papers.plans:envelope_plan"
    floating_function = "phonokit_reference.floating.earbud:envelope"


class SpectralPipeline(_PaperPipeline):
    name, settings_class, has_beats = "spectral", SpectralSettings, False
    plan_function = "phonokit_reference.papers.plans:spectral_plan"
    floating_function = "phonokit_reference.floating.earbud:spectral"


class UnetPipeline(Pipeline):
    name, settings_class, has_model, max_channels = "unet", UnetSettings, True, 2

    def _spec(self, rate_hz: int, channels: int, with_file: bool) -> dict[str, Any]:
        from phonokit_reference.papers.unet_plan import unet_plan

        return unet_plan(self.settings, rate_hz, self._model(), with_file)

    def _floating(self, sound: "Sound") -> list[Event]:
        from phonokit_reference.floating.earbud import unet

        return list(unet(sound, self.settings, self._unquantised()))
