"""NPY files, read in blocks, and NPZ files, read whole. Neither may hold pickled objects."""

import warnings
import zipfile
from collections.abc import Iterator
from math import prod

import numpy as np

from phonokit.recordings.readers.columns import source_of_columns
from phonokit.recordings.readers.variables import check_size, samples_by_channels, source_of_variables
from phonokit.recordings.sources import Source, bits_of, block_rows, check_channels, scaled
from phonokit_core.errors import PhonokitError
from phonokit_reference.filters import Floats


def read(name: str, rate_hz: float | None) -> Source:
    try:
        with warnings.catch_warnings(action="ignore"):
            content = np.load(name, mmap_mode="r")
            variables = None if isinstance(content, np.ndarray) else _unzipped(name, content)
    except PhonokitError:
        raise
    except Exception as error:  # NumPy parses the header as Python, and passes on whatever that raises.
        raise PhonokitError(
            f"{name} is not a NumPy file of numbers, or is shorter than its header says. Save it again with numpy.save."
        ) from error
    if variables is None and content.dtype.names:
        check_size(name, content.size)
        variables = {field: content[field] for field in content.dtype.names}
    if variables is not None:
        return source_of_variables(name, variables, rate_hz)
    if content.dtype.kind not in "iuf" or np.squeeze(content).ndim not in (1, 2) or not content.size:
        raise PhonokitError(f"{name} holds {content.dtype} in the shape {content.shape}. Save a vector or a matrix.")
    length, width = samples_by_channels(np.squeeze(content)).shape
    check_channels(name, width)

    def chunks() -> Iterator[Floats]:
        for at in range(0, length, block_rows(width)):  # Mapped anew each time, or the whole file stays in memory.
            yield scaled(
                samples_by_channels(np.squeeze(np.asarray(np.load(name, mmap_mode="r"))))[at : at + block_rows(width)]
            )

    return source_of_columns(name, [""] * width, chunks, rate_hz, None, bits_of(content.dtype))


def _unzipped(name: str, content: np.lib.npyio.NpzFile) -> dict[str, np.ndarray]:
    with content, zipfile.ZipFile(name) as archive:
        headers = {member.removesuffix(".npy"): _header(archive, member) for member in archive.namelist()}
        numeric = {key: shape for key, (shape, _, kind) in headers.items() if kind.kind in "iuf"}
        check_size(name, sum(map(prod, numeric.values())))
        return {key: content[key] for key in numeric}


def _header(archive: zipfile.ZipFile, member: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    with archive.open(member) as file:
        first = np.lib.format.read_magic(file) == (1, 0)
        return (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
