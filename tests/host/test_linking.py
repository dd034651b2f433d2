"""The linker, on a small program that is run before and after."""

import sys
from types import ModuleType

import pytest

from phonokit import PhonokitError
from phonokit.bundle.linking import ENTRY, link
from phonokit.bundle.sentences import FILE, move_sentences
from phonokit_device.sentences import sentence

SOURCES = {
    "phonokit_core.tools": """
calls = 0
SCALE = 3
def scaled(value):
    global calls
    calls += 1
    return SCALE * value
def never_called():
    return 'dead code'
class Shadow:
    SCALE = 100
    def both(self, _0=SCALE, _1=1, calls=calls):
        return _0 + _1 + SCALE + calls, [SCALE for SCALE in (SCALE + 4,)]
""",
    "phonokit_device.late": """
from phonokit_core.tools import scaled
SCALE = 5
def lazily(value):
    return scaled(value) + SCALE
def by_path():
    return 'found'
""",
    "phonokit_device.main": """
from phonokit_core import tools
from phonokit_core.tools import Shadow, scaled as thrice
def main():
    from phonokit_device.late import lazily
    module, name = 'phonokit_device.late.by_path'.rsplit('.', 1)
    found = getattr(__import__(module, None, None, [name]), name)()
    a, b = thrice(2), lazily(1)
    return a, b, found, tools.calls, Shadow().both(), max(a, b)
""",
}
ROOT = ("phonokit_device.main", "main")


def run(sources, entry, monkeypatch):
    for name, source in sources.items():
        monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
        exec(source, vars(module))
    return sys.modules[entry].main()


def test_a_linked_program_gives_the_same_without_what_it_never_uses(monkeypatch):
    linked = link(SOURCES, [[ROOT[0]]], {ROOT})
    expected = (6, 8, "found", 2, (104, [7]), 8)
    assert run(SOURCES, ROOT[0], monkeypatch) == run(linked, ENTRY, monkeypatch) == expected
    assert (len(linked), "dead code" in "".join(linked.values()), "found'" in linked[ENTRY]) == (2, False, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("import phonokit_core.tools", "Write 'from"),
        ("from . import late", "Write 'from"),
        ("print(tools.absent)", "phonokit_core.tools.absent"),
    ],
)
def test_what_cannot_be_linked_is_named(line, message):
    with pytest.raises(PhonokitError, match=message):
        link(SOURCES | {ROOT[0]: SOURCES[ROOT[0]] + line}, [[ROOT[0]]], {ROOT})


def test_messages_read_the_same_from_the_disk(tmp_path, monkeypatch):
    source = "x = 4\nfound = [str(one) for one in (PhonokitError('A {b}.'), PhonokitError(f'{x} and {x + 1}'),"
    source += " PhonokitError(f'{x:03}'), PhonokitError('two\\nlines'))]"
    moved, text = move_sentences({"one": source})
    (tmp_path / FILE).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    exec(moved["one"], names := {"PhonokitError": PhonokitError})
    assert (names["found"], names["sentence"]) == (["A {b}.", "4 and 5", "004", "two\nlines"], sentence)
    assert " and " not in moved["one"]
