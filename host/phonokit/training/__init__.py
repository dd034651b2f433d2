"""The entry points of training. The work itself is in `phonokit_models`."""
