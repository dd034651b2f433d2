"""On MicroPython, error messages are kept on the disk until they are needed. `flash` puts this call in their place."""

import sys


def sentence(number: int, *values: object) -> str:
    with open(sys.path[0] + "/sentences.py") as file:  # `boot` has put the slot first.
        for _ in range(number):
            file.readline()
        return file.readline()[1:-1].format(*values)
