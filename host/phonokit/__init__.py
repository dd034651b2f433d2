"""phonokit turns a microphone on the body into a heart monitor. It is for research, and not a medical device.

The public API is listed in `__init__.pyi`. Each name is imported when first used, so that commands start quickly.
"""

import lazy_loader

from phonokit_core import __version__ as __version__
from phonokit_core.errors import PhonokitError as PhonokitError

__getattr__, _, _lazy_names = lazy_loader.attach_stub(__name__, __file__)
__all__ = sorted([*_lazy_names, "PhonokitError", "__version__"])


def __dir__() -> list[str]:
    return __all__
