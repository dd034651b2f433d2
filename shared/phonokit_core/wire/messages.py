"""The kinds of message, and the layouts of their payloads as `struct` formats."""

# From the host.
LOAD = 16  # Drop what is running: a plan for the named method follows.
PLAN = 17  # The next bytes of the plan.
START = 18  # Run the plan; trace every stage if the flag is set.
SOUND = 19  # Interleaved int16 samples, the same number for each channel.
SKIP = 20  # This many samples of each channel were lost.
MEASURE = 21
FINISH = 22

# From the device.
STARTED = 32
EVENT = 33
TRACE = 34  # A stage and a channel, then int32 values.
USAGE = 35  # Processor ticks since START, and live heap bytes; -1 where unknown.
FINISHED = 36
ERROR = 37  # UTF-8 text. The device ignores all else until the next LOAD.
SHORT_TRACE = 38  # As TRACE, with int16 values.

COUNT = "<I"
FLAG = "<B"
TRACE_HEAD = "<HH"
USAGE_FIGURES = "<qi"

NONCE_SIZE = 4  # HELLO carries a nonce. WELCOME repeats it, then describes the device in JSON.
DEVICE_WINDOW = 4  # Messages that a device may have in flight, and so must keep in its heap.
