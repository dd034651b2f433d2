"""Formats that other packages add, through the entry points `phonokit.readers`. Each is named after its suffix."""

from dataclasses import replace
from pathlib import Path

from phonokit.extras import plugin_failure, plugins
from phonokit.recordings.sources import Source, array_source, no_rate
from phonokit_core.errors import PhonokitError

_GROUP = "phonokit.readers"


def suffixes() -> set[str]:
    return {_suffix(entry.name) for entry in plugins(_GROUP)}


def read(name: str, rate_hz: float | None) -> Source | None:
    """None if no plug-in takes the file. A plug-in gives (samples, rate) or (samples, rate, labels), or None."""
    for entry in plugins(_GROUP):
        if _suffix(entry.name) != Path(name).suffix.lower() or not Path(name).is_file():
            continue
        try:
            if (found := entry.load()(Path(name))) is None:
                continue
            samples, own_hz, labels = found if len(found) == 3 else (*found, ())
            source = replace(array_source(samples, float(own_hz or 0)), name=name, labels=tuple(map(str, labels)))
            if source.labels and len(labels) != source.channels:
                raise ValueError(f"it gave {len(labels)} labels for {source.channels} channels")
        except PhonokitError as error:
            raise PhonokitError(f"{name}: {error}") from error
        except Exception as error:
            raise PhonokitError(f"{name}: {plugin_failure(entry, error)}") from error
        if not own_hz and rate_hz is None:
            raise no_rate(name)
        return source
    return None


def _suffix(entry_name: str) -> str:
    return "." + entry_name.lower().lstrip(".")
