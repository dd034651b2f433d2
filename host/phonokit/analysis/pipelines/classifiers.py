"""How the host prepares the classifiers."""

from phonokit.analysis.pipelines.base import Event, ModelPath, Pipeline, SettingValues, shipped_model
from phonokit.analysis.pipelines.track import TrackPipeline
from phonokit.recordings.recording import Recording, open_recording
from phonokit.recordings.roles import Roles
from phonokit.recordings.sources import SoundLike, Source
from phonokit_core import plan
from phonokit_core.errors import PhonokitError
from phonokit_models import float_model, shipped
from phonokit_reference.classifiers.model import describe
from phonokit_reference.classifiers.plans import PROFILE, classifier_plan
from phonokit_reference.network.flatbuffer import Model, read_model
from phonokit_reference.profiles import Profile


class ClassifierPipeline(Pipeline):
    has_model = True
    least_rate_hz = 2000  # That of the sound that its model learnt from.

    def __init__(self, profile: Profile, model: ModelPath, settings: SettingValues) -> None:
        super().__init__(PROFILE, model, settings)
        self._track = TrackPipeline(PROFILE, None, None)
        self._track.newest_plan = 1  # The classifiers learnt from that version's beats.
        self._about_model = describe(self._model())
        if self._about_model.method != self.name:
            raise PhonokitError(f"{model} is a model for {self._about_model.method}. Choose that, not {self.name}.")
        self.labels = self._about_model.labels

    def open(self, sound: SoundLike | Source, roles: Roles, rate_hz: float | None) -> Recording:
        """With the ECG only if the model takes one, and it is not flat."""
        if self._about_model.ecg:
            recording = open_recording(sound, PROFILE, roles, rate_hz, ("heart", "ecg"))
            if "ecg" in recording.roles and recording.limits[0][-1] < recording.limits[1][-1]:
                return recording
            if self._model_path:
                raise PhonokitError(
                    f"{self._model_path} needs an ECG, and {recording.source.label} has none, or a flat one. "
                    "Name it with --channels, or use the model for sound alone."
                )
        return open_recording(sound, PROFILE, roles, rate_hz)

    def plan_for(self, recording: Recording, with_file: bool = False) -> bytes:
        track, hearts = self._track._spec(1000, 1, with_file), recording.roles.count("heart")
        return plan.encode(classifier_plan(self._model_for(recording), track, recording.rate_hz, hearts, with_file))

    def run_floating(self, recording: Recording) -> list[Event]:
        from phonokit_reference.floating.classifiers import classify

        model, float_path = (
            self._model_for(recording),
            float_model(self._model_path or shipped(self._variant(recording))),
        )
        unquantised = read_model(float_path) if float_path.exists() else model
        return list(classify(self._whole(recording), unquantised, describe(model), self._track._floating))

    def _variant(self, recording: Recording) -> str:
        return f"{self.name}-sound" if self._about_model.ecg and "ecg" not in recording.roles else self.name

    def _model_for(self, recording: Recording) -> Model:
        return self._model() if self._model_path else shipped_model(self._variant(recording))


class ScreeningPipeline(ClassifierPipeline):
    name = "screening"


class ScreeningCnnPipeline(ClassifierPipeline):
    name = "screening-cnn"


class SoundsPipeline(ClassifierPipeline):
    name, least_rate_hz = "sounds", 4000
