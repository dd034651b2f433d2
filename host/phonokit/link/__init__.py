"""Find a device, and talk to it."""
