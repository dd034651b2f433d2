import sys
from types import ModuleType

from phonokit.bundle.names import shorten_names

SOURCES = {
    "base": """
class Base:
    def __init__(self, start, step=1):
        self._total, self.step = start, step
    def run(self, times):
        return [self._next(start) for start in range(times)]
""",
    "user": """
import sys
from base import Base
def _twice(value):
    return (lambda: 2 * value)()
class Counter(Base):
    _seen = 0
    def _next(self, value):
        self._seen += 1
        self._total += _twice(value) + self.step
        return self._total, self._seen
result = Counter(5, step=3).run(3), sys._getframe is not None
""",
}


def run(sources, monkeypatch):
    for name, source in sources.items():
        monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
        exec(source, vars(module))
    return module.result


def test_shortening_keeps_the_result_and_drops_the_names(monkeypatch):
    short = shorten_names(SOURCES)
    assert run(short, monkeypatch) == run(SOURCES, monkeypatch) == ([(8, 1), (13, 2), (20, 3)], True)
    assert not any(name in "".join(short.values()) for name in ("_total", "_seen", "_twice", "times", "value"))
