"""What a classifier's `.tflite` file says of itself, in its metadata."""

import json
from dataclasses import asdict, dataclass

from phonokit_core.classifiers import CYCLE_SAMPLES
from phonokit_core.classifiers.traits import TRAITS
from phonokit_core.errors import PhonokitError
from phonokit_reference.classifiers.design import ECG_BANDS, SOUND_BANDS, Passband
from phonokit_reference.network.flatbuffer import Model

KEY = "phonokit.classifier"
VERSION = 1
SCREENING_LABELS = ("normal", "abnormal")
LABELS = {
    "sounds": ("normal", "murmur", "extra_sound", "extrasystole", "artifact"),
    "screening": SCREENING_LABELS,
    "screening-cnn": SCREENING_LABELS,
}
LEAST_DEVIATION = 0.01


@dataclass(frozen=True)
class Description:
    """A model of traits takes them standardised by `means` and `deviations`. A model of cycles may take an ECG too."""

    method: str
    means: tuple[float, ...] = ()
    deviations: tuple[float, ...] = ()
    ecg: bool = False

    @property
    def labels(self) -> tuple[str, ...]:
        return LABELS[self.method]

    @property
    def of_cycles(self) -> bool:
        return self.method == "screening-cnn"

    @property
    def signal_bands(self) -> list[tuple[Passband, ...]]:
        """The CNN's filters for each signal that it takes."""
        return [SOUND_BANDS, ECG_BANDS] if self.ecg else [SOUND_BANDS]

    @property
    def input_shape(self) -> tuple[int, ...]:
        rows = sum(len(bands) for bands in self.signal_bands)
        return (1, rows, CYCLE_SAMPLES, 1) if self.of_cycles else (1, 1, 1, TRAITS)

    def to_bytes(self) -> bytes:
        return json.dumps({"version": VERSION, **asdict(self)}).encode()


def describe(model: Model) -> Description:
    if KEY not in model.metadata:
        raise PhonokitError(f"{model.name} is no classifier. Make one with: phonokit train sounds, or train screening")
    try:
        stored = json.loads(model.metadata[KEY])
        if stored["version"] != VERSION:
            raise PhonokitError(f"{model.name} was made by a newer phonokit. Update phonokit.")
        means, deviations = (tuple(map(float, stored[name])) for name in ("means", "deviations"))
        found = Description(stored["method"], means, deviations, bool(stored["ecg"]))
        shapes = [model.tensors[index].shape for index in (*model.inputs, *model.outputs)]
        plausible = all(abs(mean) < 100 for mean in means) and all(LEAST_DEVIATION <= each < 100 for each in deviations)
        if shapes != [found.input_shape, (1, 1, 1, len(found.labels))] or not plausible:
            raise ValueError("it does not fit the model")
        if len(means) != (0 if found.of_cycles else TRAITS) or len(deviations) != len(means):
            raise ValueError("it does not fit the traits")
    except (KeyError, TypeError, ValueError) as error:
        raise PhonokitError(f"{model.name} has a damaged description. Train it again.") from error
    return found
