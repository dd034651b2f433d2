"""The wire protocol, for both ends and without I/O. docs/internals/protocol.md is its specification.

`frames` finds whole frames in damaged bytes, `link` puts them in order without loss, and `messages` says what
they mean. Over the air, `proofs` shows that both ends have the key, and `cipher` encrypts each frame.
"""
