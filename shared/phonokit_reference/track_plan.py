"""Compile `track`'s plan: every filter, weight and setting, rounded once, here."""

from collections.abc import Sequence

import numpy as np

from phonokit_core import track as grid
from phonokit_core.errors import PhonokitError
from phonokit_core.plan import VERSION, Table
from phonokit_core.track import BAND_DELAY_FRAMES, FEATURE_LIMIT, FRAME_MS, ONE_Q10, RATE_HZ
from phonokit_reference import filters
from phonokit_reference.network.flatbuffer import Model, Tensor
from phonokit_reference.network.quantised import network_spec
from phonokit_reference.profiles import Profile
from phonokit_reference.tables import Spec, intake, resampler_spec, table
from phonokit_reference.track_model import (
    EARLY_RATED,
    EARLY_WEAKEST,
    LEAST_CONFIDENCE,
    TIMING,
    Calibration,
    ChainSettings,
    TimingSettings,
    chain_for,
    expected_ms,
    heart_cue,
    outputs_of,
    track_graph,
)


def track_plan(
    profile: Profile,
    rate_hz: int,
    channels: int,
    model: Model,
    calibration: Calibration,
    with_file: bool = False,
    version: int = VERSION,
) -> Spec:
    """The plan for `channels` channels at a sensor rate. `with_file` adds the model's file, for LiteRT.

    A plan of version 1 is what the runtime of 0.1.0 runs. It does not time its beats, and takes only two outputs.
    """
    graph, logits = track_graph(model), model.tensors[model.outputs[0]]
    network, chain = network_spec(graph, with_file), chain_for(graph)
    plan, delay_ms = intake(rate_hz, RATE_HZ)
    if version > 1:
        plan["timing"] = timing_spec(TIMING)
    if outputs_of(graph) == grid.OUTPUTS:
        if version == 1:
            raise PhonokitError(f"The device's runtime is too old for {model.name}. Run phonokit flash.")
        weakest, rated = round(EARLY_WEAKEST * ONE_Q10), round(EARLY_RATED * ONE_Q10)
        plan |= {
            "context": _context_spec(logits),
            "early": {"lowest": weakest // 2, "weakest": weakest, "rated": rated},
        }
    return plan | {
        "method": "track",
        "profile": profile.name,
        "rate_hz": rate_hz,
        "channels": channels,
        "sealed": int(profile.sealed),
        "delay_ms": delay_ms,
        "decimator": resampler_spec(filters.decimator(), RATE_HZ),
        "bands": bands_spec(),
        "features": _features_spec(model),
        "network": network,
        "probability": {"values": _probability_table(logits)},
        "peaks": {"lowest": round(chain.lowest_peak * ONE_Q10), "weakest_s2": round(chain.weakest_s2 * ONE_Q10)},
        "chain": chain_spec(chain),
        "confidence": confidence_spec(calibration),
    }


def bands_spec() -> Spec:
    """Each band's `start` places its windows so that all are centred on the same instant."""
    starts_ms = [
        (filters.decimator().delay_ms if band.step_ms > 1 else 0)
        - BAND_DELAY_FRAMES * FRAME_MS
        - (FRAME_MS - FRAME_MS // band.points) // 2
        - band.length_ms // 2
        for band in filters.BANK
    ]
    return bank_spec(filters.BANK, starts_ms, FRAME_MS)


def bank_spec(bands: Sequence[filters.Band], starts_ms: Sequence[float], frame_ms: int) -> Spec:
    """For the `Bands` kernel, from the start of each band's first window. Source 1 is the one with the lower rate."""
    longest_step_ms = max(band.step_ms for band in bands)
    bank: list[Spec] = [
        {
            "source": int(band.step_ms == longest_step_ms),
            "start": int(start_ms // band.step_ms),
            "hop": round(frame_ms / band.points / band.step_ms),
            "points": band.points,
            "taps": table(band.taps_q15(), (2,)),
        }
        for band, start_ms in zip(bands, starts_ms, strict=True)
    ]
    histories = [-min(band["start"] for band in bank if band["source"] == source) for source in (0, 1)]
    # An amplitude is a Q15 sum >> 6, so one int16 step is 2^9.
    return {"bank": bank, "histories": histories, "floor": round(filters.LEVEL_FLOOR * 2**9)}


def chain_spec(settings: ChainSettings) -> Spec:
    names: tuple[str, ...] = ("slope", "cap", "miss", "slip", "first", "slow", "doubt", "follow", "restart")
    names += ("stray", "clear") if settings.stray else ()
    strengths = np.minimum((np.arange(ONE_Q10 // 16 + 1) * 16 + 8) / ONE_Q10, 1)
    costs = {name: round(256 * getattr(settings, name)) for name in names}
    return costs | {"gains": table(np.rint(256 * settings.gain(strengths))), "beam": settings.beam}


def timing_spec(settings: TimingSettings) -> Spec:
    scores = {
        name: round(256 * getattr(settings, name)) for name in ("unmatched", "boost", "rhythm", "halving", "blur")
    }
    return scores | {
        "taps": table(filters.round_to_sum(filters.template_filter() / 4, 0)),
        "distance": round(160**2 / (256 * settings.distance)),
        "network_q2": round(4 * settings.network_ms),
        "memory": settings.memory,
    }


def confidence_spec(calibration: Calibration) -> Spec:
    return {
        "weights_q8": table(np.rint(256 * np.array(calibration.weights))),
        "bias_q8": round(256 * calibration.bias),
        "percent": table(np.minimum(np.rint(100 / (1 + np.exp(-np.arange(-48, 49) / 8))), 99)),
        "least_percent": round(100 * LEAST_CONFIDENCE),
    }


def _features_spec(model: Model) -> Spec:
    first = model.tensors[model.inputs[0]]
    gain_q16 = round(256 / float(first.scales[0]))
    if gain_q16 * (FEATURE_LIMIT << 8) >= 1 << 30:
        raise PhonokitError(f"{model.name} expects a tiny input range. Convert it with real features as the examples.")
    return {"gain_q16": gain_q16, "zero": first.zero}


def _probability_table(logits: Tensor) -> Table:
    return table(np.rint(ONE_Q10 / 2 * (1 + np.tanh(_real_values(logits) / 2))))


def _context_spec(outputs: Tensor) -> Spec:
    values = _real_values(outputs)
    return {"hearts": table(np.rint(ONE_Q10 * heart_cue(values))), "periods": table(np.rint(expected_ms(values)))}


def _real_values(tensor: Tensor) -> filters.Floats:
    return np.asarray((np.arange(-128, 128) - tensor.zero) * float(tensor.scales[0]))
