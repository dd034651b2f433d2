"""Text from a device or a file, which is never trusted to be plain."""


def printable(text: object) -> str:
    """With a space for each control character."""
    text = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
    return "".join(char if char.isprintable() else " " for char in text)
