"""How the host prepares the published methods."""

from importlib import import_module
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
    """Its plan is `NAME_plan` in `papers.plans`, and its floating-point version `NAME` in the module `floating`."""

    floating: ClassVar[str]

    def _spec(self, rate_hz: int, channels: int, with_file: bool) -> dict[str, Any]:
        from phonokit_reference.papers import plans

        return dict(getattr(plans, f"{self.name}_plan")(self.settings, rate_hz))

    def _floating(self, sound: "Sound") -> list[Event]:
        return list(
            getattr(import_module(f"phonokit_reference.floating.{self.floating}"), self.name)(sound, self.settings)
        )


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
    name, settings_class, floating = "wavelet", WaveletSettings, "wavelet"


class CwtPipeline(_PaperPipeline):
    name, settings_class, floating = "cwt", CwtSettings, "cwt"


class EnvelopePipeline(_CappedPipeline):
    name, settings_class, floating = "envelope", EnvelopeSettings, "earbud"


class SpectralPipeline(_PaperPipeline):
    name, settings_class, floating, has_beats = "spectral", SpectralSettings, "earbud", False


class UnetPipeline(Pipeline):
    name, settings_class, has_model, max_channels = "unet", UnetSettings, True, 2

    def _spec(self, rate_hz: int, channels: int, with_file: bool) -> dict[str, Any]:
        from phonokit_reference.papers.unet_plan import unet_plan

        return unet_plan(self.settings, rate_hz, self._model(), with_file)

    def _floating(self, sound: "Sound") -> list[Event]:
        from phonokit_reference.floating.earbud import unet

        return list(unet(sound, self.settings, self._unquantised()))
