"""Compile `unet`'s plan from its settings and its model."""

import numpy as np
from scipy import signal

from phonokit_core.papers import CLIP_SAMPLES, EAR_RATE_HZ
from phonokit_core.plan import Table
from phonokit_reference.network.flatbuffer import Model, Tensor
from phonokit_reference.network.images import image_spec
from phonokit_reference.papers import mel
from phonokit_reference.papers.plans import ear_windows, picker_spec
from phonokit_reference.papers.settings import UnetSettings
from phonokit_reference.profiles import R_TO_S1_S
from phonokit_reference.tables import Spec, intake, table

_Q6, _Q15 = 1 << 6, 1 << 15
_BEYOND_INT16 = 1 << 24  # An amplitude that no sound reaches, in Q6.


def unet_plan(settings: UnetSettings, rate_hz: int, model: Model, with_file: bool = False) -> Spec:
    """`with_file` is for a device with LiteRT, which gets the model's file in place of its layers."""
    network = image_spec(model, mel.IMAGE_SHAPE)
    plan, delay_ms = intake(rate_hz, EAR_RATE_HZ)
    sections = signal.butter(settings.order, (settings.low_hz, settings.high_hz), "band", fs=EAR_RATE_HZ, output="sos")
    response = signal.sosfilt(sections, signal.unit_impulse(CLIP_SAMPLES))
    ends = model.tensors[model.inputs[0]], model.tensors[model.outputs[0]]
    plan |= {
        "clip_hop": round(settings.clip_hop_s * EAR_RATE_HZ),
        "bandpass": {"response": table(np.rint(response * (1 << 24)))},
        "spectrogram": spectrogram_spec(*ends, settings.rounds),
        "network": network | {"tflite": model.content} if with_file else network,
    }
    # The network draws an ECG, so its peaks are R peaks, and come before S1.
    return plan | ear_windows(settings) | picker_spec(settings, delay_ms - round(1000 * R_TO_S1_S))


def _parts(rows: np.ndarray) -> Table:
    """Each row's real parts and then its imaginary ones, in Q15."""
    return table(np.rint(np.hstack([rows.real, rows.imag]) * _Q15))


def spectrogram_spec(first: Tensor, last: Tensor, rounds: int) -> Spec:
    # A frame's inverse FFT, from amplitudes, is the window's sum over the FFT's size times the sum of the cosines.
    weights = mel.hann().sum() / mel.FFT_SIZE / mel.overlap_added(np.tile(mel.hann() ** 2, (mel.FRAMES, 1)))
    # The pixel values at which the int8 input steps up.
    edges = (np.arange(-127.5, 127, dtype=float) - first.zero) * float(first.scales[0])
    pixels = (np.arange(-128, 128) - last.zero) * float(last.scales[0])
    return {
        "length": mel.FRAME_SAMPLES,
        "hop": mel.FRAME_HOP,
        "frames": mel.FRAMES,
        "basis": _parts(mel.basis()),
        "phase": _parts(mel.first_phase()),
        "bands": table(np.rint(mel.mel_bands() * _Q15)),
        "steps": table(np.where(edges > 1, _BEYOND_INT16, np.rint(mel.SOUND.amplitudes(edges) * _Q6))),
        "amplitudes": table(np.rint(mel.ECG.amplitudes(pixels) * _Q6)),
        "inverse": table(np.rint(mel.mel_inverse() * _Q15)),
        "weights": table(np.rint(weights * _Q15)),
        "rounds": rounds,
    }
