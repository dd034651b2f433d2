"""The table of methods. `phonokit_core.protocols.Method` says what each one offers."""

from phonokit_core import loading
from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Kernels, Method, Plan, Tracer

# By their paths, so that a board loads only the one that it runs.
_CLASSES = {
    "track": "phonokit_core.track.method.Track",
    "wavelet": "phonokit_core.papers.wavelet.Wavelet",
    "cwt": "phonokit_core.papers.cwt.method.Cwt",
    "envelope": "phonokit_core.papers.envelope.Envelope",
    "spectral": "phonokit_core.papers.spectral.Spectral",
    "unet": "phonokit_core.papers.unet.Unet",
    "nlms": "phonokit_core.vest.cancellers.Nlms",
    "wiener": "phonokit_core.vest.wiener.Wiener",
    "subband": "phonokit_core.vest.cancellers.Subband",
    "ecg": "phonokit_core.vest.ecg.Ecg",
    "vest": "phonokit_core.vest.method.Vest",
    "sounds": "phonokit_core.classifiers.traits.TraitClassifier",
    "screening": "phonokit_core.classifiers.traits.TraitClassifier",
    "screening-cnn": "phonokit_core.classifiers.cnn.CnnClassifier",
}
LINUX_ONLY = ("unet", "wiener", "subband", "vest", "screening-cnn")


def names() -> "list[str]":
    return list(_CLASSES)


def find(name: str) -> "type[Method]":
    if name not in _CLASSES:
        raise PhonokitError(f"This runtime has no method '{name}'. Update the runtime.")
    return loading.load(_CLASSES[name])


def create(plan: "Plan", kernels: "Kernels", trace: "Tracer | None" = None) -> "Method":
    return find(plan["method"])(plan, kernels, trace)
