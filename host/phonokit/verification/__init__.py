"""Replay sound through a device, and compare what it computes with the reference."""
