"""Modules of real boards, written from their documentation. They run on the emulated board, or under CPython."""
