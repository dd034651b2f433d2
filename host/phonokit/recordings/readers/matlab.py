"""MAT files: up to version 7 by SciPy, and 7.3, which is HDF5, by h5py. A struct's fields count as variables."""

import warnings
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from phonokit.extras import import_extra
from phonokit.recordings.readers.variables import check_size, source_of_variables
from phonokit.recordings.sources import Source
from phonokit_core.errors import PhonokitError


def read(name: str, rate_hz: float | None) -> Source:
    with Path(name).open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
        try:
            variables = _hdf5(name, file) if is_hdf5 else _classic(name, file)
        except PhonokitError:
            raise
        except Exception as error:  # Both libraries raise whatever a damaged file happens to cause.
            raise PhonokitError(f"{name} is not a MAT file, or is damaged. Save it again.") from error
    return source_of_variables(name, variables, rate_hz)


def _classic(name: str, file: Any) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings(action="ignore"):
        check_size(name, sum(prod(shape) for _, shape, _ in whosmat(file)))
        return dict(_flattened(loadmat(file, simplify_cells=True)))


def _flattened(struct: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for key, value in struct.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{field}", array) for field, array in _flattened(value))
        elif isinstance(value, np.ndarray | int | float):
            yield key, np.asarray(value)


def _hdf5(name: str, file: Any) -> dict[str, np.ndarray]:
    h5py = import_extra("h5py", "mat73", f"{name} is a MAT file of version 7.3, which")
    found: dict[str, Any] = {}

    def keep(key: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") not in (b"char", b"logical")
        if numeric and not key.startswith("#") and not item.external and not item.is_virtual:
            found[key.replace("/", ".")] = item

    with h5py.File(file) as content:
        content.visititems(keep)
        check_size(name, sum(item.size for item in found.values()))
        return {key: np.asarray(item) for key, item in found.items() if item.dtype.kind in "iuf"}
