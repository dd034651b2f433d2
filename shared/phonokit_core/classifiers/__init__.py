"""The classifiers, and the grid that their stages share. A block's channels are the stethoscopes, then any ECG."""

RATE_HZ = 4000
SEGMENT_MS = 15_000  # Each gets its own scores. It ends where one of `track`'s windows does.
SHORTEST_CLIP_MS = 1000
SHORTEST_TAIL_MS = 2000  # Less sound than this, after a whole segment, is left out.
KEPT_MS = 7000  # A beat is reported up to 3.9 s late, and the cycle that it ends began up to 2.3 s before it.
CERTAIN = 10_000  # A score of 1.
INPUT_STEPS = 32  # A model's input has this many int8 steps to the unit, around a zero point of 0.

FRAME_MS = 10
TICK_FRAMES = 20
BANDS = 10
DELAY_FRAMES = 5  # How late the bands' levels are, counting the resamplers before them.
HEART_BANDS = 5  # The first five hold most of S1 and S2.
THUMP_BANDS = (1, 4)  # Bands 1 to 3. Their mean in one frame, the "thump", tells how loud a single sound is.
BIN_BITS, BINS = 5, 208  # Levels are log2 in Q8 and below 25. They are kept in steps of 1/8, so that each fits a byte.
PERCENTILES = (10, 50, 90, 98)

CYCLE_SAMPLES = 2500  # At 1 kHz
CYCLE_LEAD_MS = 50  # A cycle starts this long before the middle of its S1.
