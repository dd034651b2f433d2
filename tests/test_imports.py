"""import-linter checks the layers. This checks for circles within them, also through imports inside functions."""

from graphlib import TopologicalSorter

import grimp

PACKAGES = ("phonokit", "phonokit_core", "phonokit_device", "phonokit_hil", "phonokit_models", "phonokit_reference")


def test_no_imports_form_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # It raises CycleError, with the circle.
    assert order.index("phonokit_core.errors") < order.index("phonokit.cli")
