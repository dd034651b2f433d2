"""The published methods as the host prepares them: their settings, their filters and their plans."""
