"""How the host prepares `track`."""

from typing import TYPE_CHECKING, Any

from phonokit.analysis.pipelines.base import Event, Pipeline, shipped_model
from phonokit_core.track import OUTPUTS
from phonokit_models import SMALL_TRACK, first_version
from phonokit_reference.track_model import Calibration, read_calibration
from phonokit_reference.track_plan import track_plan

if TYPE_CHECKING:
    from phonokit_reference.floating.sound import Sound


class TrackPipeline(Pipeline):
    name, has_model, named_models = "track", True, (SMALL_TRACK,)

    def _version(self) -> int:
        return self.newest_plan

    def _spec(self, rate_hz: int, channels: int, with_file: bool) -> dict[str, Any]:
        model, calibration = self._model(), self._calibration()
        return track_plan(self.profile, rate_hz, channels, model, calibration, with_file, self._version())

    def _floating(self, sound: "Sound") -> list[Event]:
        from phonokit_reference.floating.track import track

        return list(track(sound, self.profile, self._unquantised(), self._calibration(), self._version() > 1))

    def _shipped_name(self) -> str:
        return self.profile.track_model if self._version() > 1 else first_version(self.profile.track_model)

    def _calibration(self) -> Calibration:
        """A model that was not made by `phonokit train` uses that of a shipped one with as many outputs."""
        model, name = self._model(), self.profile.track_model
        has_all = any(model.tensors[index].shape[-1:] == (OUTPUTS,) for index in model.outputs)
        calibration = read_calibration(model) or read_calibration(
            shipped_model(name if has_all else first_version(name))
        )
        assert calibration is not None
        return calibration
