"""`verify --junit`: one test case for each file, as CI systems read them."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from phonokit.files import write_file
from phonokit.studies.workers import Failure
from phonokit.verification.verifying import Verification
from phonokit_core.errors import PhonokitError


def check_junit(path: Path) -> None:
    """The suffix is required, so that a slip on the command line cannot overwrite a recording."""
    if path.suffix.lower() != ".xml" or not path.parent.is_dir():
        raise PhonokitError(f"{path} cannot be the JUnit file. Give a name that ends in .xml, in a folder that exists.")


def write_junit(results: Sequence[Verification | Failure], device: str, path: Path) -> None:
    """A mismatch is a failure, and a file that could not be replayed is an error."""
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name="phonokit verify", tests=str(len(results)))
    for result in results:
        case = SubElement(suite, "testcase", classname=_text(device), name=_text(result.file))
        if isinstance(result, Failure):
            SubElement(case, "error", message=_text(result.error))
        elif result.mismatch:
            failure = SubElement(case, "failure", message=_text(f"First at {result.mismatch}"))
            failure.text = result.case and _text(f"Saved as {result.case}")
    for kind in ("failure", "error"):
        suite.set(f"{kind}s", str(len(suite.findall(f"*/{kind}"))))
    indent(root)
    write_file(path, tostring(root, "utf-8", xml_declaration=True))


def _text(value: object) -> str:
    """XML cannot hold most control characters at all."""
    return "".join(char if char.isprintable() else "?" for char in str(value))
