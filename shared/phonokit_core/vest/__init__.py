"""The vest of Rong et al., "Wearable electro-phonocardiography device for cardiovascular disease monitoring".

A block's channels are the stethoscopes, then as many noise microphones or fewer, then any ECG.
"""

RATE_HZ = 2000
TICK_SAMPLES = 400

LEAK_SAMPLES = 8  # `nlms` leaks once for this many, which halves its work.

FRAME_SAMPLES, FRAME_HOP = 512, 128  # `subband`'s
FIRST_BIN = 2  # An offset fills those below, and would seem coherent.
NEIGHBOURS = 4  # It pools each bin with this many on either side.
USUAL_FRAMES = 64  # And compares a frame's residue with the mean of about this many.

ECG_RATE_HZ = 200
QRS_REACH = 10  # A QRS complex's energy is summed over 50 ms on either side.
REFRACTORY = 50  # 250 ms
ECG_BLOCK = 400  # Nearly every 2 s holds a beat,
ECG_BLOCKS = 5  # so the median of this many such maxima follows the QRS, and not an artefact.
