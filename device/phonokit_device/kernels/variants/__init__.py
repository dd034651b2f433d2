"""Faster forms of some loops. No board imports these modules.

Before a MicroPython board's runtime is compiled, each function here takes the place of the one of the same name in
`kernels` or in the conditioner, and sees that one's module. `unrolled` and `nlms_unrolled` go to every such board, and
`dsp` to a Cortex-M with DSP instructions.
"""
