"""The kinds of message, and the layouts of their payloads as `struct` formats."""

# From the host, to replay sound.
LOAD = 16  # Drop what is running: a plan for the named method follows.
PLAN = 17  # The next bytes of the plan.
START = 18  # Run the plan; trace every stage if the flag is set.
SOUND = 19  # Interleaved int16 samples, the same number for each channel.
SKIP = 20  # This many samples of each channel were lost.
MEASURE = 21
FINISH = 22

# From the host, to a wearable. Each is answered by DATA, any number of times, and then DONE; or by ERROR.
UNLOCK = 64  # The host's nonce, and its proof of the key.
CLOCK = 65
STATUS = 66
CONFIG = 67
STORE = 68  # Part of the next plan or configuration.
APPLY = 69
WATCH = 70  # LIVE, LEVEL and HEARD follow, for as long as the wearable listens.
SEGMENTS = 71
READ = 72
DIGEST = 73
ERASE = 74
RESET = 75
FIRST_WIRED = 76  # These are never taken over the air.
KEY = 76
TRY = 77  # Start the runtime in the named slot, on trial; or with no name, the one that last passed.
FILES = 78
PUT = 79

# From the device.
STARTED = 32  # The most bytes that SOUND may hold.
EVENT = 33
TRACE = 34  # A stage and a channel, then int32 values.
USAGE = 35
FINISHED = 36
ERROR = 37  # UTF-8 text, and perhaps a code. After one in a replay, the device ignores the rest of that replay.
SHORT_TRACE = 38  # As TRACE, with int16 values.
DATA = 39
DONE = 40
LIVE = 41
LEVEL = 42
HEARD = 43
PROBLEM = 44  # While a host watches: what is wrong with the microphone, in UTF-8.
EARLY = 45  # While a host watches and wants them: the run, and then a `Heard` event.

OUT_OF_HEAP = b"\x01"  # The code that ends an ERROR for lack of heap. Version 0.1.0 sends none.
COUNT = "<I"
FLAG = "<B"
TRACE_HEAD = "<HH"
USAGE_FIGURES = "<qiqI"  # Processor ticks, live heap bytes (each -1 if unknown); the method's us, in all and at most.
UNIX_MS = "<q"
STORE_HEAD = "<BI"  # 1 for the plan, and the offset.
WATCH_FROM = "<IIB"  # Boot, number of the next event, 1 for sound too, or ON_TRIAL. A filter may follow.
ON_TRIAL, TRIAL_MS = 2, 2000  # For this much sound, each HEARD is followed by DATA of half its size, to test the line.
WANTS_EARLY = 4  # Added to either, for EARLY too. Only a runtime that reads plans of version 2 knows it.
LIVE_HEAD = "<II"  # Number, run. An event follows.
# Boot, run, its first sample, samples, rate, channels; the last second's peak and clips; lost.
LEVEL_FIGURES = "<IIQQIBHIQ"
HEARD_HEAD = "<IQ"  # Run, sample. Interleaved samples follow.
SEGMENT = "<III"  # Number, run, and a size or an offset.

NONCE_SIZE = 4  # HELLO carries a nonce. WELCOME repeats it, then describes the device in JSON.
DEVICE_WINDOW = 4  # Messages that a device may have in flight, and so must keep in its heap.
