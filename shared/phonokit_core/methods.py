"""The table of methods, and what each one must offer.

A method is a class made from a decoded plan, a kernel set and an optional tracer. It has:

- `push(samples)`: the bytes of interleaved little-endian int16 samples in, a list of events out;
- `skip(count)`: `count` samples of every channel were lost;
- `finish()`: the sound has ended;
- `KERNELS`: a kernel from each module that it needs, so that a board can import them before the plan arrives;
- `STAGES`: for each stage that it traces, in the data's order, a name and its values per second (0 if irregular).

Its events never depend on how the samples are cut into blocks.
"""

from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from phonokit_core.plan import Spec

    Tracer = Callable[[int, int, Any], None]  # stage, channel, values

# Name: module and class. Only the method that a plan names is imported, to spare a board's heap.
METHODS = {
    "track": ("phonokit_core.track.method", "Track"),
    "wavelet": ("phonokit_core.papers.wavelet", "Wavelet"),
    "cwt": ("phonokit_core.papers.cwt.method", "Cwt"),
    "envelope": ("phonokit_core.papers.envelope", "Envelope"),
    "spectral": ("phonokit_core.papers.spectral", "Spectral"),
    "unet": ("phonokit_core.papers.unet", "Unet"),
}
LINUX_ONLY = ("unet",)


def find(name: str) -> "Any":
    """The method's class."""
    if name not in METHODS:
        raise PhonokitError(f"This runtime has no method '{name}'. Update the runtime.")
    module, attribute = METHODS[name]
    return getattr(__import__(module, None, None, [attribute]), attribute)


def create(plan: "Spec", kernels: "Any", trace: "Tracer | None" = None) -> "Any":
    return find(plan["method"])(plan, kernels, trace)
