"""Compile a classifier's plan."""

from dataclasses import replace

import numpy as np

from phonokit_core import classifiers as grid
from phonokit_core.classifiers.traits import ONE
from phonokit_core.errors import PhonokitError
from phonokit_core.track import RATE_HZ as LOW_RATE_HZ
from phonokit_reference import filters
from phonokit_reference.classifiers import design
from phonokit_reference.classifiers.model import describe
from phonokit_reference.network.cycles import cycle_spec
from phonokit_reference.network.flatbuffer import Model
from phonokit_reference.network.graph import stream_graph
from phonokit_reference.network.quantised import check_int8, network_spec
from phonokit_reference.profiles import PROFILES
from phonokit_reference.tables import Spec, intake, resampler_spec, table
from phonokit_reference.track_plan import bank_spec

PROFILE = replace(PROFILES["vest"], rate_hz=grid.RATE_HZ)  # Whatever the wearable, a classifier hears the chest.


def classifier_plan(model: Model, track: Spec, rate_hz: int, hearts: int, with_file: bool = False) -> Spec:
    """`track` is that method's plan for one channel at 1 kHz. `with_file` adds the model's file, for LiteRT."""
    about, first, last = describe(model), model.tensors[model.inputs[0]], model.tensors[model.outputs[0]]
    check_int8(model, first)
    check_int8(model, last)
    if first.zero or abs(first.scales[0] * grid.INPUT_STEPS - 1) > 1e-3:
        raise PhonokitError(f"{model.name} has another scale for its input than phonokit train gives. Train it again.")
    plan, intake_delay_ms = intake(rate_hz, grid.RATE_HZ)
    decimator = filters.resampler(grid.RATE_HZ)
    delay_ms = intake_delay_ms + decimator.delay_ms
    plan |= {
        "method": about.method,
        "profile": track["profile"],
        "rate_hz": rate_hz,
        "channels": hearts + 1 if about.ecg else hearts,
        "hearts": hearts,
        "needs_rate": int(about.method != "sounds"),
        "decimator": resampler_spec(decimator, grid.RATE_HZ),
        "track": track | {"delay_ms": delay_ms},
        "exponentials": table(np.rint(32767 * np.exp(-np.arange(256) * float(last.scales[0])))),
    }
    if about.of_cycles:
        signals = [signal_spec(bands) for bands in about.signal_bands]
        return plan | {"delay_ms": delay_ms, "signals": signals, "network": cycle_spec(model, with_file)}
    return plan | {
        "bands": bands_spec(intake_delay_ms, delay_ms),
        "means": table(np.rint(ONE * np.array(about.means))),
        "gains_q16": table(np.rint((1 << 16) * grid.INPUT_STEPS / ONE / np.array(about.deviations))),
        "network": network_spec(stream_graph(model, 1), with_file),
    }


def signal_spec(bands: tuple[design.Passband, ...]) -> Spec:
    return {"bands": [{"taps": table(filters.round_to_sum(band.taps(), 0)), "gain": band.gain} for band in bands]}


def bands_spec(high_delay_ms: int, low_delay_ms: int) -> Spec:
    """The delays are those of the 4 kHz and of the 1 kHz sound. Each band's points lie evenly within their frame."""
    starts_ms = [
        (low_delay_ms if band.step_ms == 1 else high_delay_ms)
        - grid.DELAY_FRAMES * grid.FRAME_MS
        + (grid.FRAME_MS / band.points - band.length_ms) / 2
        for band in design.BANK
    ]
    return bank_spec(design.BANK, starts_ms, grid.FRAME_MS) | {
        "frame_samples": [rate_hz * grid.FRAME_MS // 1000 for rate_hz in (grid.RATE_HZ, LOW_RATE_HZ)],
        "tick_frames": grid.TICK_FRAMES,
    }
