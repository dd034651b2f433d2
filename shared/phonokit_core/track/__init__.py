"""`track`, the default method, and the time grid that its stages share."""

from phonokit_core.streaming import TICK_MS

RATE_HZ = 1000
FRAME_MS = 20
TICK_FRAMES = TICK_MS // FRAME_MS
LOW_TICK_SAMPLES = 50  # Of the 250 Hz copy that the low bands read.
BLEND_MEAN_SHIFT = 6  # Two ears are blended without their mean over 64 of those samples,
BLEND_TICKS = 16  # by how alike they were over the last 3.2 s.
BANDS = 8
FEATURES = 2 * BANDS
FEATURE_LIMIT = 6  # Features are log2 of an amplitude ratio, clipped to +-36 dB.
MEAN_FRAMES = 128
BAND_DELAY_FRAMES = 5
LOOKAHEAD_FRAMES = 100  # The model's output at frame n speaks of frame n - 100,
EARLY_FRAMES = 4  # except for its early output, which speaks of frame n - 4.
# A model's outputs for each frame. All are logits but the last, and a model may have only the first two.
S1, S2, EARLY_S1, HEART, PERIOD = range(5)
OUTPUTS = 5
TYPICAL_PERIOD_MS = 700
PERIOD_PER_OCTAVE = 4  # The last is log2 of the period over a typical one, times this.

WINDOW_MS = 10_000
HOP_MS = 5_000

ONE_Q10 = 1024  # Probabilities and strengths are Q10.
PEAK_REACH = 4  # A peak is the highest frame within 80 ms, and is timed by the centroid of those frames.
RAIL = 16384  # Repeats of a tick's extreme count as clipping only this far from zero.

# A beat is timed against a template of S1, in the 250 Hz copy. These count its samples.
LOW_STEP_MS = 4
LOW_DELAY_MS = 20  # By how much that copy lags.
TEMPLATE_SAMPLES = 64
TEMPLATE_REACH = 16  # The template is tried this far to each side.
TEMPLATE_TAPS = 16  # Of the filter through which it hears.
TEMPLATE_SPAN = TEMPLATE_SAMPLES + 2 * TEMPLATE_REACH + TEMPLATE_TAPS - 1
TEMPLATE_HISTORY = 1024  # Enough for a beat that is just being decided.

# A beat is decided 1.4 s after its peak is seen. With the bands' delay, the look-ahead, the peak's reach and one
# tick, that is at most 3.9 s after it sounded.
DECISION_LAG_MS = 1400
SHORTEST_INTERVAL_MS = 240  # 250 bpm and 26 bpm: the range 30-220 bpm, with room for variability.
LONGEST_INTERVAL_MS = 2300
SYSTOLE_MS = (100, 560)
