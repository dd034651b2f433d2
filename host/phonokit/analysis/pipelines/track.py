"""How the host prepares `track`."""

from typing import TYPE_CHECKING, Any

from phonokit.analysis.pipelines.base import Event, Pipeline, shipped_model
from phonokit_reference.track_model import Calibration, read_calibration
from phonokit_reference.track_plan import track_plan

if TYPE_CHECKING:
    from phonokit_reference.floating.sound import Sound


class TrackPipeline(Pipeline):
    name, has_model = "track", True

    def _spec(self, rate_hz: int, channels: int, with_file: bool) -> dict[str, Any]:
        return track_plan(self.profile, rate_hz, channels, self._model(), self._calibration(), with_file)

    def _floating(self, sound: "Sound") -> list[Event]:
        from phonokit_reference.floating.track import track

        return list(track(sound, self.profile, self._unquantised(), self._calibration()))

    def _shipped_name(self) -> str:
        return self.profile.track_model

    def _calibration(self) -> Calibration:
        """A model that was not made by `phonokit train` uses the shipped model's calibration."""
        calibration = read_calibration(self._model()) or read_calibration(shipped_model(self._shipped_name()))
        assert calibration is not None
        return calibration
