"""The runtime for MicroPython and Linux boards. It never imports the reference."""
