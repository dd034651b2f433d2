"""Finished analyses, kept in a folder so that a rerun skips them. Any that cannot be read is simply done again."""

import json
from dataclasses import replace
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from phonokit.analysis.analyzing import Analysis
from phonokit.analysis.results import Beat, Ecg, Gap, Summary, Window
from phonokit.files import file_sha256, write_json
from phonokit.recordings.finding import files_of
from phonokit.studies.workers import Task
from phonokit_core import __version__
from phonokit_core.errors import PhonokitError
from phonokit_models import float_model, shipped

FORMAT = 1


def path_for(folder: Path, task: Task) -> Path | None:
    """Its name covers the version, the arguments, the models' content, and each file's place, size and time."""
    model = task.arguments.get("model")
    try:
        files = [(str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns) for path in files_of(task.file)]
        models = (
            [file_sha256(path) for path in (Path(model), float_model(Path(model))) if path.exists()] if model else []
        )
    except (OSError, PhonokitError):
        return None
    key = json.dumps([__version__, _shipped_sha256(), task.arguments, files, models], sort_keys=True, default=str)
    return folder / f"{sha256(key.encode()).hexdigest()[:32]}.json"


@cache
def _shipped_sha256() -> str:
    return file_sha256(shipped("track"))


def load(path: Path, file: str) -> Analysis | None:
    try:
        kept = json.loads(path.read_bytes())
        return replace(_analysis_from(kept["analysis"]), file=file) if kept["format"] == FORMAT else None
    except (AttributeError, KeyError, OSError, RecursionError, TypeError, ValueError):
        return None


def store(path: Path, result: Analysis) -> None:
    write_json(path, {"format": FORMAT, "analysis": result.to_dict()})


def _analysis_from(values: dict[str, Any]) -> Analysis:
    """The reverse of `Analysis.to_dict`, after a trip through JSON."""

    def frozen(record: dict[str, Any]) -> dict[str, Any]:
        return {key: tuple(value) if isinstance(value, list) else value for key, value in record.items()}

    lists = {"heart_rate": Window, "beats": Beat, "gaps": Gap}
    parts: dict[str, Any] = {key: [kind(**frozen(one)) for one in values[key]] for key, kind in lists.items()}
    parts |= {"summary": Summary(**values["summary"]), "ecg": values["ecg"] and Ecg(**frozen(values["ecg"]))}
    return Analysis(**frozen(values | parts))
