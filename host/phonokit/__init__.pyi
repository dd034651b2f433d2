# The public API. Type checkers read this file, and `__init__.py` takes its names from it.
import phonokit_core.errors

from .analysis.analyzer import Analyzer as Analyzer
from .analysis.analyzing import Analysis as Analysis, analyze as analyze
from .analysis.classification import Classification as Classification, Segment as Segment, classify as classify
from .analysis.denoising import Denoised as Denoised
from .analysis.results import Beat as Beat, Ecg as Ecg, Gap as Gap, Heard as Heard, Summary as Summary, Window as Window
from .firmware.compilation import compile_plan as compile_plan
from .firmware.flashing import Flashed as Flashed, flash as flash
from .firmware.library import Installed as Installed, install as install, package as package
from .link.devices import Device as Device, open_device as open_device
from .link.discovery import Found as Found, find_devices as find_devices
from .link.ports import DeviceError as DeviceError
from .recordings.wearer import Wearer as Wearer, simulate_wearer as simulate_wearer
from .reports.denoising import denoise as denoise
from .reports.studies import write_report as write_report
from .reports.tidy_tables import write_tables as write_tables
from .studies.cohorts import analyze_all as analyze_all
from .studies.evaluation import Evaluation as Evaluation, Score as Score, evaluate as evaluate
from .studies.scores import Agreement as Agreement
from .studies.workers import Failure as Failure
from .training.entry_points import (
    train_screening as train_screening,
    train_sounds as train_sounds,
    train_track as train_track,
    train_unet as train_unet,
)
from .verification.comparison import Mismatch as Mismatch
from .verification.demonstration import demo as demo
from .verification.verifying import Verification as Verification, verify as verify
from .wearing.configuring import configure as configure, pair as pair
from .wearing.emulating import emulate as emulate
from .wearing.exporting import PulledRun as PulledRun
from .wearing.inspecting import Info as Info, info as info, reset as reset
from .wearing.pulling import Pulled as Pulled, pull as pull
from .wearing.readings import Level as Level, Notice as Notice, Pulse as Pulse, Run as Run
from .wearing.streaming import stream as stream
from .wearing.toml_files import export_config as export_config, import_config as import_config

PhonokitError = phonokit_core.errors.PhonokitError
__version__: str
