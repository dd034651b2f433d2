"""The earbud paper's methods in floating point, on SciPy and PyWavelets: `spectral`, `envelope` and `unet`."""

from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage, signal

from phonokit_core.events import SILENT, Beat, Rate
from phonokit_core.papers import CLIP_SAMPLES, EAR_RATE_HZ, ENVELOPE_RATE_HZ, SPECTRUM_STEP
from phonokit_core.papers.spectral import HARMONIC_PARTS
from phonokit_core.streaming import SILENT_SPAN, TICKS_PER_S
from phonokit_reference.filters import Floats
from phonokit_reference.floating import spectrograms, windows
from phonokit_reference.floating.network import image_function
from phonokit_reference.floating.sound import Sound
from phonokit_reference.floating.wavelet import with_details
from phonokit_reference.floating.windows import Reading
from phonokit_reference.network.flatbuffer import Model
from phonokit_reference.papers import mel
from phonokit_reference.papers.plans import transform_size
from phonokit_reference.papers.settings import EarSettings, EnvelopeSettings, SpectralSettings, UnetSettings
from phonokit_reference.profiles import R_TO_S1_S

_STEP = EAR_RATE_HZ // ENVELOPE_RATE_HZ
_TICK = ENVELOPE_RATE_HZ // TICKS_PER_S


def spectral(sound: Sound, settings: SpectralSettings) -> list[Beat | Rate]:
    size, last_bpm = transform_size(settings), None
    rates = 60 * fft.rfftfreq(size, SPECTRUM_STEP / ENVELOPE_RATE_HZ)
    if settings.start_bpm:
        last_bpm = rates[np.abs(rates - settings.start_bpm).argmin()]

    def without_artefacts(details: Floats) -> Floats:
        return np.where(np.abs(details - details.mean()) > settings.artefact_sd * details.std(), 0, details)

    def read(values: Floats, start_s: float) -> tuple[float, Floats]:
        nonlocal last_bpm
        cleaned = with_details(values, settings.wavelet, settings.level, without_artefacts)
        envelope = np.abs(signal.hilbert(cleaned, size))[: len(values)].reshape(-1, SPECTRUM_STEP).mean(axis=1)
        spectrum = np.abs(fft.rfft(envelope - envelope.mean(), size))
        peaks = signal.find_peaks(spectrum)[0]
        peaks = peaks[(rates[peaks] >= settings.lowest_bpm) & (rates[peaks] <= settings.highest_bpm)]
        if last_bpm is not None:
            peaks = peaks[np.abs(rates[peaks] - last_bpm) <= settings.search_bpm]
        if not len(peaks):
            return np.nan, np.empty(0)
        tallest = peaks[spectrum[peaks].argmax()]
        if last_bpm is None:
            divides = np.abs(np.rint(tallest / peaks) * peaks - tallest) <= tallest / HARMONIC_PARTS
            tallest = peaks[divides & (spectrum[peaks] >= settings.first_share * spectrum[tallest])][0]
        last_bpm = rates[tallest]
        return last_bpm, np.empty(0)

    low = _low_passed(sound, settings)[0]
    return windows.rate_events(sound, _readings(low, settings, lambda span: windows.is_silent(low[span]), read))


def envelope(sound: Sound, settings: EnvelopeSettings) -> list[Beat | Rate]:
    low, delay_s = _low_passed(sound, settings)
    return pick_beats(sound, low, delay_s, settings, lambda span: windows.is_silent(low[span]))


def unet(sound: Sound, settings: UnetSettings, model: Model) -> list[Beat | Rate]:
    ears, delay_s = sound.at_rate(EAR_RATE_HZ, mean=False)
    network, (total, clips) = image_function(model, mel.IMAGE_SHAPE), np.zeros((2, ears.shape[1]))
    for start in range(0, ears.shape[1] - CLIP_SAMPLES + 1, round(settings.clip_hop_s * EAR_RATE_HZ)):
        clip = slice(start, start + CLIP_SAMPLES)
        filtered = spectrograms.band_pass(ears[[0, -1], clip], settings.low_hz, settings.high_hz, settings.order)
        image = network(np.moveaxis(spectrograms.log_mel(filtered, mel.SOUND), 0, -1))[..., 0]
        total[clip] += spectrograms.griffin_lim(image, settings.rounds)
        clips[clip] += 1
    merged = (total[clips > 0] / clips[clips > 0])[::_STEP]
    flat = (np.ptp(ears.reshape(len(ears), -1, _TICK * _STEP), axis=-1) <= SILENT_SPAN).all(axis=0).repeat(_TICK)
    merged = merged[: len(merged) - len(merged) % _TICK]
    return pick_beats(sound, merged, delay_s - R_TO_S1_S, settings, lambda span: bool(flat[span].all()))


def pick_beats(
    sound: Sound, values: Floats, delay_s: float, settings: EnvelopeSettings, silent: Callable[[slice], bool]
) -> list[Beat | Rate]:
    def read(values: Floats, start_s: float) -> tuple[float, Floats]:
        envelope = np.abs(signal.hilbert(values, transform_size(settings)))
        smooth = ndimage.gaussian_filter1d(envelope, settings.smoothing_s * ENVELOPE_RATE_HZ, mode="wrap")
        smooth, distance = smooth[: len(values)], round(settings.distance_s * ENVELOPE_RATE_HZ)
        peaks = signal.find_peaks(smooth, height=settings.height * smooth.mean(), distance=distance)[0]
        beats_s = start_s + peaks / ENVELOPE_RATE_HZ - delay_s
        intervals = np.diff(beats_s)[sound.unbroken(beats_s)]
        return 60 / intervals.mean() if len(intervals) else np.nan, beats_s

    readings = _readings(values, settings, silent, read)
    rates = windows.rate_events(sound, windows.averaged(readings, settings.average_windows))
    return windows.beat_events(sound, readings, settings.distance_s, settings.window_s) + rates


def _low_passed(sound: Sound, settings: EarSettings) -> tuple[Floats, float]:
    samples, delay_s = sound.at_rate(EAR_RATE_HZ)
    filtered, filter_delay_s = windows.butterworth(samples, settings.order, settings.high_hz, EAR_RATE_HZ)
    return filtered[::_STEP], delay_s + filter_delay_s


def _readings(
    values: Floats,
    settings: EarSettings,
    silent: Callable[[slice], bool],
    read: Callable[[Floats, float], tuple[float, Floats]],
) -> list[Reading]:
    readings = []
    for span in windows.spans(len(values), ENVELOPE_RATE_HZ, settings.window_s, settings.hop_s):
        start_s, end_s = span.start / ENVELOPE_RATE_HZ, span.stop / ENVELOPE_RATE_HZ
        if silent(span):
            readings.append(Reading(start_s, end_s, np.nan, np.empty(0), SILENT))
        else:
            readings.append(Reading(start_s, end_s, *read(values[span] - values[span].mean(), start_s)))
    return readings
