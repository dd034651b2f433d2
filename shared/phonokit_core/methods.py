"""The table of methods, and what each one must offer.

A method is a class made from a decoded plan, a kernel set and an optional tracer. It has:

- `push(samples)`: the bytes of interleaved little-endian int16 samples in, a list of events out;
- `skip(count)`: `count` samples of every channel were lost;
- `finish()`: the sound has ended;
- `rate_hz`; and `frame_bytes` and `tick_bytes`: those of one sample of every channel, and of 200 ms;
- `KERNELS`: a kernel from each module that it needs, so that a board can import them before the plan arrives;
- `STAGES`: for each stage that it traces, in the data's order, a name and its values per second (0 if irregular).

Its events never depend on how the samples are cut into blocks.
"""

from phonokit_core import loading
from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from phonokit_core.plan import Spec

    Tracer = Callable[[int, int, Any], None]  # stage, channel, values

_HOMES = """
track phonokit_core.track.method.Track
wavelet phonokit_core.papers.wavelet.Wavelet
cwt phonokit_core.papers.cwt.method.Cwt
envelope phonokit_core.papers.envelope.Envelope
spectral phonokit_core.papers.spectral.Spectral
unet phonokit_core.papers.unet.Unet
nlms phonokit_core.vest.cancellers.Nlms
wiener phonokit_core.vest.wiener.Wiener
subband phonokit_core.vest.cancellers.Subband
ecg phonokit_core.vest.ecg.Ecg
vest phonokit_core.vest.method.Vest
sounds phonokit_core.classifiers.traits.TraitClassifier
screening phonokit_core.classifiers.traits.TraitClassifier
screening-cnn phonokit_core.classifiers.cnn.CnnClassifier
"""
LINUX_ONLY = ("unet", "wiener", "subband", "vest", "screening-cnn")


def names() -> "list[str]":
    return [line.split()[0] for line in _HOMES.strip().split("\n")]


def find(name: str) -> "Any":
    """The method's class."""
    found = loading.find(_HOMES, name)
    if not found:
        raise PhonokitError(f"This runtime has no method '{name}'. Update the runtime.")
    return found


def create(plan: "Spec", kernels: "Any", trace: "Tracer | None" = None) -> "Any":
    return find(plan["method"])(plan, kernels, trace)
