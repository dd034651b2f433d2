"""Shipped models and their cards; data sets, augmentation, training and export."""

from pathlib import Path

SMALL_TRACK = "track-small"


def shipped(name: str) -> Path:
    """The int8 `.tflite` file that ships under this name."""
    return Path(__file__).parent / "shipped" / f"{name}.tflite"


def first_version(name: str) -> str:
    """The name of the `track` model with two outputs, which plans of version 1 and the classifiers use."""
    return f"{name}-v1"


def float_model(model: Path) -> Path:
    """The path of a model's unquantised version. Not every model has one."""
    return model.with_suffix(".float.tflite")
