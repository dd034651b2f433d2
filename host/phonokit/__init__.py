"""phonokit turns a microphone on the body into a heart monitor. It is for research, and not a medical device.

The names in `__all__` are the public API. Each is imported when first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from phonokit_core import __version__
from phonokit_core.errors import PhonokitError

if TYPE_CHECKING:
    from phonokit.analysis.analyzer import Analyzer
    from phonokit.analysis.analyzing import analyze
    from phonokit.analysis.classification import Classification, Segment, classify
    from phonokit.analysis.denoising import Denoised, denoise
    from phonokit.analysis.results import Analysis, Beat, Ecg, Gap, Summary, Window
    from phonokit.firmware.applying import configure, pair
    from phonokit.firmware.compilation import compile_plan
    from phonokit.firmware.flashing import Flashed, flash
    from phonokit.firmware.library import Installed, install, package
    from phonokit.link.devices import Device, open_device
    from phonokit.link.discovery import Found, find_devices
    from phonokit.link.ports import DeviceError
    from phonokit.recordings.wearer import Wearer, simulate_wearer
    from phonokit.reports.studies import write_report
    from phonokit.reports.tidy_tables import write_tables
    from phonokit.studies.cohorts import analyze_all
    from phonokit.studies.evaluation import Evaluation, Score, evaluate
    from phonokit.studies.scores import Agreement
    from phonokit.studies.workers import Failure
    from phonokit.training.entry_points import train_screening, train_sounds, train_track, train_unet
    from phonokit.verification.comparison import Mismatch
    from phonokit.verification.demonstration import demo
    from phonokit.verification.verifying import Verification, verify
    from phonokit.wearing.emulating import emulate
    from phonokit.wearing.exporting import PulledRun
    from phonokit.wearing.inspecting import Info, info, reset
    from phonokit.wearing.pulling import Pulled, pull
    from phonokit.wearing.readings import Level, Notice, Pulse, Run
    from phonokit.wearing.streaming import stream
    from phonokit.wearing.toml_files import export_config, import_config

_HOMES = {
    "analysis.analyzing": ("analyze",),
    "analysis.analyzer": ("Analyzer",),
    "analysis.classification": ("Classification", "Segment", "classify"),
    "verification.comparison": ("Mismatch",),
    "firmware.compilation": ("compile_plan",),
    "firmware.applying": ("configure", "pair"),
    "wearing.emulating": ("emulate",),
    "wearing.exporting": ("PulledRun",),
    "firmware.flashing": ("Flashed", "flash"),
    "wearing.inspecting": ("Info", "info", "reset"),
    "firmware.library": ("Installed", "install", "package"),
    "wearing.pulling": ("Pulled", "pull"),
    "wearing.readings": ("Level", "Notice", "Pulse", "Run"),
    "wearing.streaming": ("stream",),
    "wearing.toml_files": ("export_config", "import_config"),
    "link.discovery": ("Found", "find_devices"),
    "link.ports": ("DeviceError",),
    "verification.demonstration": ("demo",),
    "analysis.denoising": ("Denoised", "denoise"),
    "link.devices": ("Device", "open_device"),
    "analysis.results": ("Analysis", "Beat", "Ecg", "Gap", "Summary", "Window"),
    "reports.studies": ("write_report",),
    "reports.tidy_tables": ("write_tables",),
    "studies.cohorts": ("analyze_all",),
    "studies.evaluation": ("Evaluation", "Score", "evaluate"),
    "studies.scores": ("Agreement",),
    "studies.workers": ("Failure",),
    "training.entry_points": ("train_screening", "train_sounds", "train_track", "train_unet"),
    "verification.verifying": ("Verification", "verify"),
    "recordings.wearer": ("Wearer", "simulate_wearer"),
}

__all__ = [
    "Agreement",
    "Analysis",
    "Analyzer",
    "Beat",
    "Classification",
    "Denoised",
    "Device",
    "DeviceError",
    "Ecg",
    "Evaluation",
    "Failure",
    "Flashed",
    "Found",
    "Gap",
    "Info",
    "Installed",
    "Level",
    "Mismatch",
    "Notice",
    "PhonokitError",
    "Pulled",
    "PulledRun",
    "Pulse",
    "Run",
    "Score",
    "Segment",
    "Summary",
    "Verification",
    "Wearer",
    "Window",
    "__version__",
    "analyze",
    "analyze_all",
    "classify",
    "compile_plan",
    "configure",
    "demo",
    "denoise",
    "emulate",
    "evaluate",
    "export_config",
    "find_devices",
    "flash",
    "import_config",
    "info",
    "install",
    "open_device",
    "package",
    "pair",
    "pull",
    "reset",
    "simulate_wearer",
    "stream",
    "train_screening",
    "train_sounds",
    "train_track",
    "train_unet",
    "verify",
    "write_report",
    "write_tables",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"phonokit.{module}"), name)
    raise AttributeError(f"module 'phonokit' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
