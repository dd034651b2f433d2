"""What each channel is for: as the user says, or as the file's labels do."""

import re
from collections.abc import Sequence

from phonokit.recordings.sources import Source
from phonokit_core.errors import PhonokitError

Roles = str | Sequence[str] | None

ROLES = ("heart", "noise", "ecg", "-")

# The first that matches the words of a label wins. "lead" is a name that only among other leads means an ECG.
_MEANINGS = (
    ("-", r"\b(rate|hr|bpm|rr|quality|status)\b"),
    ("ecg", r"\b(e[ck]g|lead|mlii\b|ii\b|av[rlf]\b|electrocardio)"),
    ("noise", r"\b(noise|ambient|room|background|external|outer|nm\b|ref(erence)? mic)"),
    ("heart", r"\b(f?pcg|heart|sound|audio|mic|steth|phono|hm\b|ear\b)"),
    ("lead", r"^(i|iii|v [1-6])$"),
    (
        "-",
        r"\b(acc|gyr|resp|temp|spo|sao|ppg|pleth|eeg|emg|eog|eda|abp|scg|marker|event|trigger|annot|label|batt|id\b)",
    ),
)


def parse_roles(roles: str | Sequence[str]) -> list[str]:
    names = [name.strip().lower() for name in (roles.split(",") if isinstance(roles, str) else roles)]
    for name in names:
        if name not in ROLES:
            raise PhonokitError(f"'{name}' is not a channel role. Name each channel one of: {', '.join(ROLES)}")
    if "heart" not in names and "ecg" not in names:
        raise PhonokitError("No channel has the role 'heart'. Give it to at least one.")
    return names


def roles_of(source: Source, roles: Roles) -> list[str]:
    """Each channel's role: as it is given, or else as its label suggests."""
    if roles is None:
        return roles_from_labels(source.labels) if source.labels else ["heart"] * source.channels
    names = parse_roles(roles)
    if len(names) != source.channels:
        raise PhonokitError(
            f"{source.label} has {source.channels} channel(s){named(source)}, and {len(names)} role(s) were given. "
            "Give one for each."
        )
    return names


def named(source: Source) -> str:
    return f" ({', '.join(label[:24] for label in source.labels[:16])})" if source.labels else ""


def words(label: str) -> str:
    """`leadII_mV` is `lead ii m v`."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))).lower()


def meaning(label: str) -> str | None:
    spellings = words(label), words(label.lower())
    return next((role for role, pattern in _MEANINGS if any(re.search(pattern, text) for text in spellings)), None)


def roles_from_labels(labels: Sequence[str]) -> list[str]:
    """A label that says nothing is a heart channel, unless another is named as one. Of several leads, II is the ECG."""
    found = [meaning(label) for label in labels]
    if {"ecg", "heart"} & set(found):
        found = ["ecg" if role == "lead" else role for role in found]
    unknown = "-" if "heart" in found else "heart"
    roles = [unknown if role in (None, "lead") else str(role) for role in found]
    leads = [index for index, role in enumerate(roles) if role == "ecg"]
    leads.sort(key=lambda index: not re.search(r"\b(ml|lead)?ii\b", words(labels[index].lower())))
    noises = [index for index, role in enumerate(roles) if role == "noise"]
    spare = {*leads[1:], *noises[roles.count("heart") :]}
    return ["-" if index in spare else role for index, role in enumerate(roles)]
