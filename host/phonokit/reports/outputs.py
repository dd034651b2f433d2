"""What a report or a set of tables is made of, and whether it can be written: known before the work is done."""

from collections.abc import Iterable
from pathlib import Path

from phonokit.analysis.analyzing import Analysis
from phonokit.files import check_parent
from phonokit.recordings.finding import STUDY_MARKER
from phonokit.studies.evaluation import Evaluation
from phonokit.studies.workers import Failure
from phonokit_core.errors import PhonokitError

Results = Analysis | Evaluation | Iterable[Analysis | Failure]

TABLES = ("recordings", "heart_rate", "beats", "gaps", "scores", "windows", "intervals", "failures")


def split(results: Results) -> tuple[list[Analysis], list[Failure]]:
    if isinstance(results, Evaluation):
        return [one.analysis for one in results._scored], list(results.failures)
    every = [results] if isinstance(results, Analysis) else list(results)
    return [one for one in every if isinstance(one, Analysis)], [one for one in every if isinstance(one, Failure)]


def check_report(path: Path) -> None:
    """The suffix is required, so that a slip on the command line cannot overwrite a recording."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise PhonokitError(f"{path} is no name for a report. End it in .html.")
    check_parent(path)


def check_tables(folder: Path) -> None:
    if folder.is_file() or (folder.suffix.lower() == ".csv" and not folder.is_dir()):
        raise PhonokitError(f"{folder} names a file, and there are several tables. Give a folder for them.")
    clashes = [f"{name}.csv" for name in TABLES if (folder / f"{name}.csv").exists()]
    if clashes and not (folder / STUDY_MARKER).exists():
        raise PhonokitError(f"{folder} holds a {clashes[0]} that would be overwritten. Give another folder.")
