"""Says where an error was raised. In a linked application, the file `places.py` leads back to the real modules."""
# mypy: disable-error-code="attr-defined"

import sys


def describe_error(error: BaseException) -> str:
    """Such as: ValueError('x') at phonokit_core/plan.py, line 7, in check"""
    for line in reversed(traceback(error)):
        if line.startswith('  File "'):
            _, path, place = line.split('"')
            at = path.rfind("phonokit_")
            return f"{repr(error)[:100]} at {path[at if at >= 0 else path.rfind('/') + 1 :]}{place}"
    return repr(error)[:100]


def traceback(error: BaseException) -> "list[str]":
    if hasattr(sys, "print_exception"):
        import io

        sys.print_exception(error, text := io.StringIO())
        return [_unlinked(line) for line in text.getvalue().split("\n")]
    try:
        from traceback import format_exception
    except ImportError:
        return []
    return "".join(format_exception(error, chain=False)).split("\n")


def _unlinked(line: str) -> str:
    """Linking keeps no line numbers, so those are left out."""
    words = line.replace(",", "").replace('"', "").split()
    if len(words) == 6 and words[0] == "File":
        try:
            with open(sys.path[0] + "/places.py") as file:  # `boot` has put the slot first.
                for row in file:
                    _, linked, first, path = row.split()
                    if linked == words[1] and int(first) <= int(words[3]):
                        line = f'  File "{path}", in {words[5]}'
        except OSError:
            pass
    return line
