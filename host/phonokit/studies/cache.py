"""Finished analyses, kept in a folder so that a rerun skips them. Any that cannot be read is simply done again."""

import json
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from phonokit.analysis.results import Analysis, analysis_from
from phonokit.files import file_sha256, replacing
from phonokit.recordings.finding import files_of
from phonokit.studies.workers import Task
from phonokit_core import __version__
from phonokit_core.errors import PhonokitError
from phonokit_models import float_twin

FORMAT = 1


def place_of(folder: Path, task: Task) -> Path | None:
    """Its name covers the version, the arguments, the model's content, and each file's place, size and time."""
    model = task.arguments.get("model")
    try:
        files = [(str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns) for path in files_of(task.file)]
        models = (
            [file_sha256(path) for path in (Path(model), float_twin(Path(model))) if path.exists()] if model else []
        )
    except (OSError, PhonokitError):
        return None
    key = json.dumps([__version__, task.arguments, files, models], sort_keys=True, default=str)
    return folder / f"{sha256(key.encode()).hexdigest()[:32]}.json"


def load(place: Path, file: str) -> Analysis | None:
    try:
        kept = json.loads(place.read_bytes())
        return replace(analysis_from(kept["analysis"]), file=file) if kept["format"] == FORMAT else None
    except (AttributeError, KeyError, OSError, RecursionError, TypeError, ValueError):
        return None


def keep(place: Path, result: Analysis) -> None:
    with replacing(place) as file:
        file.write(json.dumps({"format": FORMAT, "analysis": result.to_dict()}).encode())
