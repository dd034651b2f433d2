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

# Each method's name, then its module and class. Only the one that a plan names is imported. The table is one text,
# which takes a board far less heap than a mapping.
_HOMES = """
track track.method.Track
wavelet papers.wavelet.Wavelet
cwt papers.cwt.method.Cwt
envelope papers.envelope.Envelope
spectral papers.spectral.Spectral
unet papers.unet.Unet
nlms vest.cancellers.Nlms
wiener vest.wiener.Wiener
subband vest.cancellers.Subband
ecg vest.ecg.Ecg
vest vest.method.Vest
sounds classifiers.traits.TraitClassifier
screening classifiers.traits.TraitClassifier
screening-cnn classifiers.cnn.CnnClassifier
"""
LINUX_ONLY = ("unet", "wiener", "subband", "vest", "screening-cnn")


def names() -> "list[str]":
    return [line.split()[0] for line in _HOMES.strip().split("\n")]


def find(name: str) -> "Any":
    """The method's class."""
    if name not in names():
        raise PhonokitError(f"This runtime has no method '{name}'. Update the runtime.")
    module, attribute = _HOMES.split()[2 * names().index(name) + 1].rsplit(".", 1)
    return getattr(__import__("phonokit_core." + module, None, None, [attribute]), attribute)


def create(plan: "Spec", kernels: "Any", trace: "Tracer | None" = None) -> "Any":
    return find(plan["method"])(plan, kernels, trace)
