"""Whose recording it is, and in which group."""

from pathlib import Path

from phonokit.recordings.opening import unreadable
from phonokit.studies.reference_tables import record_key
from phonokit.studies.references import record_name
from phonokit_core.errors import PhonokitError
from phonokit_models.label_tables import read_columns


class Groups:
    """Without a table, the group is the recording's folder, and the subject is its name up to the first `_`."""

    def __init__(self, table: Path | None) -> None:
        self._table = table
        self._columns = {} if table is None else {name: _column(table, name) for name in ("subject", "group")}
        if table is not None and not any(self._columns.values()):
            raise PhonokitError(f"{table} needs the column record, and subject or group, and some rows. Add them.")

    def of(self, file: str) -> tuple[str, str]:
        """The subject and the group."""
        name, path = record_name(file), Path(file)
        found = {"subject": name.split("_")[0] or name, "group": path.absolute().parent.name}
        names = (file, f"{found['group']}/{path.name}", path.name, name)
        for column, values in self._columns.items():
            keys = [key for key in map(record_key, names) if key in values]
            if values and not keys:
                raise PhonokitError(f"{self._table} has no row for the record {name}. Add one.")
            if keys and values[keys[0]]:
                found[column] = values[keys[0]]
        return found["subject"], found["group"]


def _column(table: Path, name: str) -> dict[str, str]:
    try:
        table.stat()
        for key in ("record", "file", "recording"):
            try:
                return {record_key(record): value for record, value in read_columns(table, **{key: str, name: str})}
            except PhonokitError:
                continue
    except OSError as error:
        raise unreadable(str(table), error) from error
    return {}
