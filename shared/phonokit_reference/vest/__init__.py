"""The vest's methods as the host prepares them: their settings and their plans."""
