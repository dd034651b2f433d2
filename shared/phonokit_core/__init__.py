"""What runs everywhere: methods, events and formats, in the MicroPython subset, in integers and without I/O."""

__version__ = "0.1.0"
