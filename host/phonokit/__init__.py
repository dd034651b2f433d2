"""phonokit turns a microphone on the body into a heart monitor. It is for research, and not a medical device.

The names in `__all__` are the public API. Each is imported when first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from phonokit_core import __version__
from phonokit_core.errors import PhonokitError

if TYPE_CHECKING:
    from phonokit.analysis import analyze
    from phonokit.classification import Classification, Segment, classify
    from phonokit.comparison import Mismatch
    from phonokit.connection import DeviceError
    from phonokit.demonstration import demo
    from phonokit.denoising import Denoised, denoise
    from phonokit.devices import Device, open_device
    from phonokit.results import Analysis, Beat, Ecg, Gap, Summary, Window
    from phonokit.training import train_screening, train_sounds, train_track, train_unet
    from phonokit.verification import Verification, verify
    from phonokit.wearer import Wearer, simulate_wearer

_HOMES = {
    "analysis": ("analyze",),
    "classification": ("Classification", "Segment", "classify"),
    "comparison": ("Mismatch",),
    "connection": ("DeviceError",),
    "demonstration": ("demo",),
    "denoising": ("Denoised", "denoise"),
    "devices": ("Device", "open_device"),
    "results": ("Analysis", "Beat", "Ecg", "Gap", "Summary", "Window"),
    "training": ("train_screening", "train_sounds", "train_track", "train_unet"),
    "verification": ("Verification", "verify"),
    "wearer": ("Wearer", "simulate_wearer"),
}

__all__ = [
    "Analysis",
    "Beat",
    "Classification",
    "Denoised",
    "Device",
    "DeviceError",
    "Ecg",
    "Gap",
    "Mismatch",
    "PhonokitError",
    "Segment",
    "Summary",
    "Verification",
    "Wearer",
    "Window",
    "__version__",
    "analyze",
    "classify",
    "demo",
    "denoise",
    "open_device",
    "simulate_wearer",
    "train_screening",
    "train_sounds",
    "train_track",
    "train_unet",
    "verify",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"phonokit.{module}"), name)
    raise AttributeError(f"module 'phonokit' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
