"""phonokit turns a microphone on the body into a heart monitor. It is for research, and not a medical device.

The names in `__all__` are the public API. Each is imported when first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from phonokit_core import __version__
from phonokit_core.errors import PhonokitError

if TYPE_CHECKING:
    from phonokit.analysis import analyze
    from phonokit.analyzer import Analyzer
    from phonokit.classification import Classification, Segment, classify
    from phonokit.comparison import Mismatch
    from phonokit.compilation import compile_plan
    from phonokit.demonstration import demo
    from phonokit.denoising import Denoised, denoise
    from phonokit.deploy.configuring import configure, pair
    from phonokit.deploy.emulating import emulate
    from phonokit.deploy.exporting import PulledRun
    from phonokit.deploy.flashing import Flashed, flash
    from phonokit.deploy.inspecting import Info, info, reset
    from phonokit.deploy.library import Installed, install, package
    from phonokit.deploy.pulling import Pulled, pull
    from phonokit.deploy.readings import Level, Notice, Pulse, Run
    from phonokit.deploy.streaming import stream
    from phonokit.deploy.toml_files import export_config, import_config
    from phonokit.devices import Device, open_device
    from phonokit.discovery import Found, find_devices
    from phonokit.ports import DeviceError
    from phonokit.reports.studies import write_report
    from phonokit.reports.tidy_tables import write_tables
    from phonokit.results import Analysis, Beat, Ecg, Gap, Summary, Window
    from phonokit.studies.cohorts import analyze_all
    from phonokit.studies.evaluation import Evaluation, Score, evaluate
    from phonokit.studies.scores import Agreement
    from phonokit.studies.workers import Failure
    from phonokit.training import train_screening, train_sounds, train_track, train_unet
    from phonokit.verification import Verification, verify
    from phonokit.wearer import Wearer, simulate_wearer

_HOMES = {
    "analysis": ("analyze",),
    "analyzer": ("Analyzer",),
    "classification": ("Classification", "Segment", "classify"),
    "comparison": ("Mismatch",),
    "compilation": ("compile_plan",),
    "deploy.configuring": ("configure", "pair"),
    "deploy.emulating": ("emulate",),
    "deploy.exporting": ("PulledRun",),
    "deploy.flashing": ("Flashed", "flash"),
    "deploy.inspecting": ("Info", "info", "reset"),
    "deploy.library": ("Installed", "install", "package"),
    "deploy.pulling": ("Pulled", "pull"),
    "deploy.readings": ("Level", "Notice", "Pulse", "Run"),
    "deploy.streaming": ("stream",),
    "deploy.toml_files": ("export_config", "import_config"),
    "discovery": ("Found", "find_devices"),
    "ports": ("DeviceError",),
    "demonstration": ("demo",),
    "denoising": ("Denoised", "denoise"),
    "devices": ("Device", "open_device"),
    "results": ("Analysis", "Beat", "Ecg", "Gap", "Summary", "Window"),
    "reports.studies": ("write_report",),
    "reports.tidy_tables": ("write_tables",),
    "studies.cohorts": ("analyze_all",),
    "studies.evaluation": ("Evaluation", "Score", "evaluate"),
    "studies.scores": ("Agreement",),
    "studies.workers": ("Failure",),
    "training": ("train_screening", "train_sounds", "train_track", "train_unet"),
    "verification": ("Verification", "verify"),
    "wearer": ("Wearer", "simulate_wearer"),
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
