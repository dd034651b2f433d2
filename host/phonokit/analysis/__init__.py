"""Run a method on a recording, and give its events as results."""
