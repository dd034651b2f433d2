"""From a plan, in a file or in bytes, to a running method."""

import gc
import sys

from phonokit_core import loading, methods, plan
from phonokit_core.errors import PhonokitError
from phonokit_device.memory import CollectingOften

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from io import BufferedIOBase
    from os import PathLike
    from typing import Any

    from phonokit_core.protocols import Buffer, Kernels, Method, Plan

    Source = str | PathLike[str] | Buffer | Plan  # A plan's path or bytes, or a decoded plan.

_LARGE_PLAN_BYTES = 20 * 1024
_ROOMY_BYTES = 170 * 1024  # With this much heap beside the plan, `track` leaves its user 50 KB without paging.


class FileReader(plan.Reader):
    """It checks the whole file first, and never holds it in one piece."""

    def __init__(self, file: "BufferedIOBase") -> None:
        self.file = file
        plan.check(_chunks(file))
        file.seek(plan.HEADER_SIZE)

    def take(self, count: int) -> bytearray:
        data = bytearray(count)
        self.file.readinto(data)
        return data


def start(source: "Source", kernels: "Kernels", may_page: bool = True) -> "Method":
    with CollectingOften():
        spec = source if isinstance(source, dict) else _read(source, may_page)
        if spec["method"] in methods.LINUX_ONLY and sys.implementation.name in ("micropython", "circuitpython"):
            raise PhonokitError(f"The method {spec['method']} needs Linux. Compile a plan for another one.")
        method = methods.find(spec["method"])
        for name in method.KERNELS:
            getattr(kernels, name)
        return method(spec, kernels)


def _read(source: "Any", may_page: bool) -> "Plan":
    if isinstance(source, (bytes, bytearray, memoryview)):
        return plan.decode([memoryview(source)])  # type: ignore[list-item]
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise PhonokitError(f"A plan is a path or bytes, not {type(source).__name__}. Make one with phonokit compile.")
    try:
        with open(source, "rb") as file:
            return (_paged(source, file) if may_page else None) or FileReader(file).value()
    except OSError:
        raise PhonokitError(f"The plan {source} cannot be read. Make it with phonokit compile, and copy it.") from None


def _paged(path: str, file: "BufferedIOBase") -> "Plan | None":
    """Only if the plan is large for this board's heap, and the disk can take its pages."""
    if sys.implementation.name != "micropython":
        return None
    size = file.seek(0, 2)
    file.seek(0)
    if size < _LARGE_PLAN_BYTES or gc.mem_free() - size > _ROOMY_BYTES:  # type: ignore[attr-defined]
        return None
    try:
        page_file = loading.load("phonokit_device.paging.open_pages")(path + ".pages")
    except OSError:
        return None
    return loading.load("phonokit_device.paging.read")(path, page_file)


def _chunks(file: "BufferedIOBase") -> "Iterator[bytes]":
    while chunk := file.read(256):
        yield chunk
