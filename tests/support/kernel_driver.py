"""Runs one kernel on one case. The same file runs on the host and on the emulated board."""

from array import array

from phonokit_core import plan
from phonokit_device.microphones.conditioner import Conditioner


def run(kernels, encoded, wrap=lambda code, values: memoryview(array(code, values))):
    """A case names a kernel, its arguments, and the inputs of each call. Returns the outputs of each call.

    A call is to `push`, unless it starts with a name. A table is int32 values, and `{"signal": table}` int16 ones.
    """
    case = plan.decode([encoded])
    name = case["kernel"]
    if name == "Conditioner":
        return _conditioned(case["calls"], *case["arguments"])
    kernel = getattr(kernels, name)(*case["arguments"])
    results = []
    for call in case["calls"]:
        method = call.pop(0) if call and isinstance(call[0], str) else "push"
        if name in ("Splitter", "Downmix"):
            output = kernel.take(call[0].data, *call[1:])
        elif name == "Mixer":
            output = kernel.mix([wrap("i", table.values()) for table in call[1:]], [call[0]])
        else:
            arguments = [_argument(part, wrap) for part in call]
            output = getattr(kernel, method)(*arguments)
            output = arguments[0] if output is None else output
        results.append(_flat(output))
    return results


def _conditioned(calls, form, live, gain):
    conditioner = Conditioner(form, live, 100, gain, 3, [2, 0], 40)
    return [list(bytes(conditioner.run(call[0].data))) + list(conditioner.take_level()) for call in calls]


def _argument(part, wrap):
    if isinstance(part, dict):
        return wrap("h", part["signal"].values())
    return part if isinstance(part, int) else wrap("i", part.values())


def _flat(output):
    try:
        parts = iter(output)
    except TypeError:
        return [int(output)]
    return [value for part in parts for value in _flat(part)]
