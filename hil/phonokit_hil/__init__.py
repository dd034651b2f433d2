"""Simulated devices. The host finds them through the `phonokit.simulators` entry points."""
