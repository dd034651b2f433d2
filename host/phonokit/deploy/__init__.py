"""Putting the runtime on a board and wearing it: flash, configure, stream, pull."""
