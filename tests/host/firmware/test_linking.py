"""A linked program means what its modules meant, or the linker refuses it."""

import ast
import builtins
from types import ModuleType

import pytest
from hypothesis import event, given, settings, strategies as st

from phonokit.firmware import bundle
from phonokit.firmware.bundle import native
from phonokit.firmware.bundle.linking import ENTRY, link
from phonokit.firmware.bundle.subset import Unlinkable

A, B, MAIN = "phonokit_core.a", "phonokit_core.b", "phonokit_device.main"


def run(sources, entry):
    """What `main` gives or raises, with these as the only modules of ours."""
    loaded = {}

    def load(name, scope=None, _=None, wanted=(), level=0):
        if not name.startswith(("phonokit", "_pk")):
            return __import__(name)
        if name not in loaded:
            loaded[name] = module = ModuleType(name)
            module.__builtins__ = vars(builtins) | {"__import__": load}
            exec(sources.get(name, ""), vars(module))
        for child in (child for child in wanted or () if f"{name}.{child}" in sources):
            setattr(loaded[name], child, load(f"{name}.{child}"))
        return loaded[name]

    try:
        return load(entry).main()
    except (AttributeError, NameError, TypeError) as error:
        return NameError if isinstance(error, NameError) else type(error)


def linked(sources, groups=((MAIN,),)):
    return link({name: ast.parse(text) for name, text in sources.items()}, groups, (MAIN, "main"))


KEPT = {
    "a parameter hides a constant": ("N = 8\ndef f(N): return N * 2", "f(3), N", (6, 8)),
    "a global is reassigned": ("N = 8\ndef f():\n global N\n N += 1\n return N", "f(), f()", (9, 10)),
    "a private attribute is got by its text": (
        "class f:\n def __init__(self): self._name, self._other = 1, 2",
        "getattr(f(), '_name')",
        1,
    ),
    "a private attribute is read from outside": ("class f:\n def __init__(self): self._n = 4", "f()._n", 4),
    "its text is built": ("class f:\n def __init__(self): self._n = 4", "getattr(f(), '_' + 'n')", 4),
    "attributes are listed": ("class f:\n def __init__(self): self._n = 4", "f().__dict__", {"_n": 4}),
    "a parameter is given by keyword": ("def f(a, b): return a - b", "f(b=1, a=5), f(**{'a': 2, 'b': 2})", (4, 0)),
    "a negative constant keeps its sign": ("N = -2\ndef f(): return N ** 2, N.bit_length()", "f()", (4, 2)),
    "a comprehension hides a constant": ("N = 3\ndef f(): return [N for N in range(N)], N", "f()", ([0, 1, 2], 3)),
    "functions and classes know their names": ("def g(): pass\nclass f: h = g", "f.__name__, f.h.__name__", ("f", "g")),
    "a text mentions a path": ("def f(): return 'See phonokit_core.a.f.'", "f()", "See phonokit_core.a.f."),
    "a path names what to load": (
        "def g(): return 5\ndef f():\n m, n = 'phonokit_core.a.g'.rsplit('.', 1)\n return getattr(__import__(m), n)()",
        "f()",
        5,
    ),
}


@pytest.mark.parametrize("groups", [((MAIN,),), ((MAIN,), (A,))], ids=["one file", "two files"])
@pytest.mark.parametrize("case", KEPT)
def test_the_meaning_is_kept(case, groups):
    source, call, expected = KEPT[case]
    names = ", ".join(name for name in ("f", "N") if name in call)
    sources = {A: source, MAIN: f"def main():\n from {A} import {names}\n return {call}"}
    assert run(sources, MAIN) == run(linked(sources, groups), ENTRY) == expected


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("N = 1\nN = 2", "defines N twice"),
        ("N = []\nN.append(1)", "does more than define things when it is imported, in line 2"),
        ("N = print()", "does more than define"),
        ("def wrap(f): return f\n@wrap\ndef N(): pass", "does more than define"),
        ("def N(): return globals()", "uses globals in line 1"),
        ("def len(x): return 0\ndef N(): pass", "hides the built-in len"),
        ("N = 1\ndef f():\n global N\n N = 2", "shares the variable phonokit_core.a.N"),
        ("import phonokit_core.b\nN = 1", "not 'from phonokit_... import NAME'"),
        ("from phonokit_core import b\ndef N(): return b", "is a whole module"),
        ("M = 1\nclass N:\n M = M", "reads M in a class that also defines it"),
    ],
)
def test_what_cannot_be_kept_is_refused(source, problem):
    with pytest.raises(Unlinkable, match=problem):
        linked({A: source, B: "", MAIN: f"from {A} import N\ndef main(): return N"})


def test_unused_code_and_constants_are_gone():
    source = "LIMIT = 4\nTWICE = 2 * LIMIT\ndef unused(): pass\ndef used(): return TWICE"
    (text,) = linked({A: source, MAIN: f"from {A} import used\ndef main(): return used()"}).values()
    assert ("unused" in text, "TWICE" in text, "return (8)" in text) == (False, False, True)


# Few names, so that they often hide one another. Two are those that the linker makes up.
NAMES = st.sampled_from(["N", "M", "_x", "_0", "p0_"])
ATTRIBUTES = st.sampled_from(["_a", "_b", "_x", "c"])
SHAPES = [
    "def {f}({n}):\n return {n} * 2 + {m}",
    "def {f}(v):\n {n} = v + 1\n return {n} + {m}",
    "def {f}(v):\n global {n}\n {n} += v\n return {n}",
    "def {f}(v, {n}={m}):\n return v + {n}",
    "def {f}(v):\n return sum([{n} + {m} for {n} in range(v)]) + {n}",
    "def {f}(v):\n return [({n} := v + {m}) for _ in (0,)][0] + {n}",
    "def {f}({n}):\n return (lambda {m}: {n} + {m})(1) + {m}",
    "def {f}({n}):\n def inner():\n  nonlocal {n}\n  {n} += 1\n inner()\n return {n} + {m}",
    "def {f}({n}):\n try: 1 // 0\n except ZeroDivisionError as {m}: pass\n return {n}",
    "def {f}(v):\n from phonokit_core.a import {n} as {m}\n return v + {m}",
    "def {f}(v):\n return g{k}({n}=v)\ndef g{k}({n}): return {n} - {m}",
    "class C{k}(Base):\n {n} = 5\n def __init__(self, {m}):\n  super().__init__()\n  self.{a} = {m}\n"
    " def get(self): return self.{a} + self.{b} + self.{n} + self.base()\ndef {f}(v): return C{k}(v).get()",
    "class C{k}(Base):\n def put(self, {m}):\n  self.{a} = {m}\n  return self\n"
    "def {f}(v): return getattr(C{k}().put(v), '{b}') + C{k}().put({n}).base()",
    "def {f}(v):\n return Base().{a} + v",
]
BASE = (
    "class Base:\n def __init__(self): self._a, self._b, self._x, self.c = 10, 20, 30, 40\n"
    " def base(self): return self._a + 2 * self._b + 3 * self._x\n"
)


@st.composite
def programs(draw):
    """Three modules. Each name is in each of them either defined, or imported from the first."""
    sources, calls, imports = {}, [], ""
    for module in (A, B, MAIN):
        lines = [BASE if module == A else f"from {A} import Base"]
        for name in ("N", "M", "_x", "_0", "p0_"):
            forms = [f"{name} = {draw(st.integers(-3, 9))}", f"{name} = {'1' if name == 'N' else 'N'} * 3 - 1"]
            lines.append(draw(st.sampled_from(forms + [f"from {A} import {name}"] * (module != A))))
        for _ in range(draw(st.integers(1, 3))):
            fields = {"n": draw(NAMES), "m": draw(NAMES), "a": draw(ATTRIBUTES), "b": draw(ATTRIBUTES), "k": len(calls)}
            lines.append(draw(st.sampled_from(SHAPES)).format(f=f"f{len(calls)}", **fields))
            imports += f"from {module} import f{len(calls)}\n" * (module != MAIN)
            calls.append(f"f{len(calls)}({draw(st.integers(0, 3))})")
        sources[module] = "\n".join(lines) + "\n"
    where = draw(st.sampled_from(["{}def main():\n", "def main():\n {}"]))
    head = where.format(imports if where[0] == "{" else imports.replace("\n", "\n ").removesuffix(" "))
    sources[MAIN] += f"{head} return {', '.join(calls * 2)}, N, M, _x, _0, p0_\n"
    return sources


def test_any_program_gives_the_same_linked_and_unlinked():
    compared = []

    @settings(max_examples=400)
    @given(programs(), st.sampled_from([((MAIN,),), ((MAIN,), (B,)), ((MAIN, B, A),)]))
    def check(sources, groups):
        try:
            expected = run(sources, MAIN)
            files = linked(sources, groups)
        except (SyntaxError, Unlinkable) as error:
            return event(type(error).__name__)
        assert run(files, ENTRY) == expected
        compared.append(isinstance(expected, tuple))

    check()
    assert sum(compared) > 100


def test_on_an_esp32_all_viper_code_is_in_modules_that_are_never_unloaded():
    sources = bundle.micropython_sources("xtensawin", application=True)
    del sources["phonokit_device/boot.py"]
    modules = native.split_native(bundle._linked(tuple(sources.items())))
    assert {name[:8] for name, text in modules.items() if "@micropython.viper" in text} == {"_native_"}
