import sys
from types import ModuleType

from phonokit.bundle.constants import fold_constants

SOURCES = {
    "user": "import grid\nfrom grid import B, NAME, TOTAL as T\n_LOW = -T\nresult = _LOW**2, B, NAME, grid.A, 3 - _LOW",
    "grid": "A, B = range(4, 6)\nTOTAL = A + B\nNAME = 'x'",
}


def run(sources, monkeypatch):
    for name in ("grid", "user"):
        monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
        exec(sources[name], vars(module))
    return module.result, {name for module in ("grid", "user") for name in vars(sys.modules[module]) if name.isupper()}


def test_folding_keeps_the_result_and_drops_the_names(monkeypatch):
    assert run(SOURCES, monkeypatch)[0] == (81, 5, "x", 4, 12)
    assert run(fold_constants(SOURCES), monkeypatch) == ((81, 5, "x", 4, 12), {"A", "NAME"})
