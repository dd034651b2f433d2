"""The published methods, streaming and in integers. Each has a page in docs/ that follows its paper step by step."""

WAVELET_RATE_HZ = 4000
CWT_RATE_HZ = 2205
CWT_DECIMATION = 10
CWT_BLOCK = 441  # Samples at 220.5 Hz: 2 s, the shortest whole number of both samples and ticks.
EAR_RATE_HZ = 1000
ENVELOPE_RATE_HZ = 200  # Below 50 Hz, nothing is lost at this rate, and a window's transforms are a fifth as long.
SPECTRUM_STEP = 8  # An envelope's spectrum is taken at 25 Hz.
CLIP_SAMPLES = 2000  # The U-Net's 2 s
SD_BITS = 10  # In a z-scored signal, one deviation is 2^10.
