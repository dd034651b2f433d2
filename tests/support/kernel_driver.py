"""Runs one kernel on one case. The same file runs on the host and on the emulated board."""

from array import array

from phonokit_core import plan


def run(kernels, encoded, wrap=lambda values: memoryview(array("i", values))):
    """A case names a kernel, its argument, and the inputs of each call. Returns the outputs of each call."""
    case = plan.decode([encoded])
    name = case["kernel"]
    kernel = getattr(kernels, name)(*case["arguments"])
    results = []
    for call in case["calls"]:
        if name == "Splitter":
            output = kernel.take(call[0].data, *call[1:])
        elif name == "Mixer":
            output = kernel.mix([wrap(table.values()) for table in call[1:]], [call[0]])
        else:
            output = kernel.push(*[wrap(table.values()) for table in call])
        parts = output if isinstance(output, tuple) else (output,)
        results.append([int(value) for part in parts for value in part])
    return results
