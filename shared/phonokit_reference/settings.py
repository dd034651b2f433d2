"""A method's settings: a frozen dataclass whose fields say what they mean and what they may be."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, Self

from phonokit_core.errors import PhonokitError


def setting(default: Any, meaning: str, low: float = 0, high: float = 0, step: float = 0, odd: bool = False) -> Any:
    """The default's type is the setting's. A number lies from `low` to `high`, and is a multiple of any `step`."""
    return field(default=default, metadata={"meaning": meaning, "low": low, "high": high, "step": step, "odd": odd})


@dataclass(frozen=True)
class Settings:
    @classmethod
    def parse(cls, method: str, given: Mapping[str, object]) -> Self:
        """Values may be text, as on a command line."""
        known = {entry.name: entry for entry in fields(cls)}
        for name in given.keys() - known.keys():
            choice = f"Choose from {', '.join(known)}." if known else "It has none: leave it out."
            raise PhonokitError(f"The method {method} has no setting '{name}'. {choice}")
        settings = cls(**{name: _value(known[name], value) for name, value in given.items()})
        if conflict := settings.conflict():
            raise PhonokitError(f"The settings of {method} do not fit together. {conflict}")
        return settings

    def conflict(self) -> str | None:
        """What to change, if values that are each allowed make no sense together."""
        return None


def allowed(entry: Field[Any]) -> str:
    rules = entry.metadata
    if isinstance(entry.default, str):
        return "a name"
    kind = "an odd number" if rules["odd"] else "a whole number" if isinstance(entry.default, int) else "a number"
    steps = f", in steps of {rules['step']:g}" if rules["step"] else ""
    return f"{kind} from {rules['low']:g} to {rules['high']:g}{steps}"


def _value(entry: Field[Any], given: object) -> object:
    if isinstance(entry.default, str):
        return str(given).strip().lower()
    rules, whole = entry.metadata, isinstance(entry.default, int)
    try:
        number = float(str(given))
    except ValueError:
        number = float("nan")
    steps = number / (rules["step"] or 1)
    fits = rules["low"] <= number <= rules["high"] and (number % 2 == 1 or not rules["odd"])
    if not fits or ((whole or rules["step"]) and abs(steps - round(steps)) > 1e-6):
        raise PhonokitError(f"The setting {entry.name} cannot be '{given}'. Give {allowed(entry)}.")
    return round(number) if whole else number
