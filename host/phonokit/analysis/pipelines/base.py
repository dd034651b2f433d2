"""What the host needs of every method: its settings, its plan and its floating-point version."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from phonokit.files import file_sha256
from phonokit.recordings.recording import Recording, open_recording
from phonokit.recordings.roles import Roles
from phonokit.recordings.sources import SoundLike, Source
from phonokit_core import events, plan
from phonokit_core.errors import PhonokitError
from phonokit_core.events import Beat, Rate, RPeak
from phonokit_models import float_model, shipped
from phonokit_reference.network.flatbuffer import Model, read_model
from phonokit_reference.profiles import Profile
from phonokit_reference.settings import Settings

if TYPE_CHECKING:
    from phonokit_reference.floating.sound import Sound

Event = Beat | events.Heard | Rate | RPeak | events.Sound | events.Scores
ModelPath = str | os.PathLike[str] | None
SettingValues = Mapping[str, object] | None


class Pipeline:
    """One method, ready for a profile. Subclasses import what they need when they need it: SciPy is slow to load."""

    name: ClassVar[str]
    settings_class: ClassVar[type[Settings]] = Settings
    roles: ClassVar[tuple[str, ...]] = ("heart",)
    has_model: ClassVar[bool] = False
    has_beats: ClassVar[bool] = True
    max_channels: ClassVar[int | None] = None
    named_models: ClassVar[tuple[str, ...]] = ()  # Shipped ones that may be chosen in place of a file.

    def __init__(self, profile: Profile, model: ModelPath, settings: SettingValues) -> None:
        if model is not None and not self.has_model:
            raise PhonokitError(f"The method {self.name} has no model. Leave the model out, or choose another method.")
        self.profile = profile
        self.settings: Any = self.settings_class.parse(self.name, settings or {})
        self._model_path = None if model is None else shipped(str(model)) if model in self.named_models else Path(model)
        self.newest_plan = plan.VERSION  # Lower it for a device with an older runtime.

    def plan(self, rate_hz: int, channels: int, with_file: bool = False) -> bytes:
        """`with_file` is for a device that runs the model's own file."""
        return plan.encode(self._about(rate_hz, channels) | self._spec(rate_hz, channels, with_file), self._version())

    def plan_for(self, recording: Recording, with_file: bool = False) -> bytes:
        return self.plan(recording.rate_hz, len(recording.columns), with_file)

    def open(self, sound: SoundLike | Source, roles: Roles, rate_hz: float | None) -> Recording:
        recording = open_recording(sound, self.profile, roles, rate_hz, self.roles)
        if self.max_channels and len(recording.columns) > self.max_channels:
            raise PhonokitError(
                f"{recording.source.label} has {len(recording.columns)} heart channels, and {self.name} takes "
                f"{self.max_channels}. Give the others the role '-' with --channels."
            )
        return recording

    def run_floating(self, recording: Recording) -> list[Event]:
        return self._floating(self._whole(recording))

    def warnings(self) -> tuple[str, ...]:
        return ()

    def model_sha256(self, floating: bool = False) -> str | None:
        return file_sha256(self._model_file(floating)) if self.has_model else None

    def _version(self) -> int:
        return 1

    def _about(self, rate_hz: int, channels: int) -> dict[str, Any]:
        return {"method": self.name, "profile": self.profile.name, "rate_hz": rate_hz, "channels": channels}

    def _whole(self, recording: Recording) -> "Sound":
        from phonokit_reference.floating.sound import Sound

        samples = np.concatenate([np.empty((0, len(recording.columns))), *recording.blocks()])
        return Sound(samples, recording.rate_hz, np.reshape(recording.lost, (-1, 2)) / recording.rate_hz)

    def _spec(self, rate_hz: int, channels: int, with_file: bool) -> dict[str, Any]:
        raise NotImplementedError

    def _floating(self, sound: "Sound") -> list[Event]:
        raise PhonokitError(f"The method {self.name} has no floating-point version. Leave out --float.")

    def _shipped_name(self) -> str:
        return self.name

    def _model(self) -> Model:
        return read_model(self._model_path) if self._model_path else shipped_model(self._shipped_name())

    def _unquantised(self) -> Model:
        return read_model(self._model_file(floating=True))

    def _model_file(self, floating: bool) -> Path:
        path = self._model_path or shipped(self._shipped_name())
        return float_model(path) if floating and float_model(path).exists() else path


@cache
def shipped_model(name: str) -> Model:
    return read_model(shipped(name))
