"""`cwt`: Chen et al., "Algorithm for heart rate extraction in a novel wearable acoustic sensor".

Times are counted in samples at 220.5 Hz.
"""

DK, S1, S2 = range(3)  # A segment's label. DK is "do not know".
PATTERN_LENGTH = 5
MINUTE_Q8 = 13230 * 256
LONGEST_CYCLE = 441  # 30 bpm. No pattern brings a slower rate, so none spans more than 9 s,
OPEN_SAMPLES = 2205  # and a segment's label is final 10 s after it.
FIRST_SECONDS = 6  # The first threshold comes from this many seconds.
