"""Imports point one way through the package."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import slopeopt

LAYERS = """
    errors version _utils tables study estimands optimize expected_error uncertainty
    questions report results api scenario cli
"""
HOME = Path(slopeopt.__file__).parent


def imported_names(path):
    """The dotted name of everything that a file imports from the package, in functions and for typing too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name for name in names if name.startswith("slopeopt."))


def import_cycle(home):
    """Some modules that import each other in a ring, or None."""
    paths = {
        ".".join(["slopeopt", *path.relative_to(home).with_suffix("").parts]).removesuffix(".__init__"): path
        for path in home.rglob("*.py")
    }
    imports = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imported_names(path)}
        for module, path in paths.items()
    }
    # A result looks up its view in the registry, which names the class of results in an annotation.
    imports.get("slopeopt.results.registry", set()).discard("slopeopt.results.base")
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_imports_follow_the_layers():
    rank = {name: i for i, name in enumerate([*LAYERS.split(), "__init__", "__main__"])}
    for path in HOME.rglob("*.py"):
        own = path.relative_to(HOME).parts[0].removesuffix(".py")
        for other in (name.split(".")[1] for name in imported_names(path)):
            assert rank[other] <= rank[own], f"{path} imports {other}"
            assert own != "optimize" or other not in ("study", "estimands"), f"{path} knows of SLOPE"


@pytest.mark.slow
def test_no_modules_import_each_other():
    assert import_cycle(HOME) is None


def test_a_cycle_through_an_annotation_is_found(tmp_path):
    (tmp_path / "a.py").write_text("from slopeopt import b")
    (tmp_path / "b.py").write_text("if TYPE_CHECKING:\n    from slopeopt.a import A")
    assert set(import_cycle(tmp_path)) == {"slopeopt.a", "slopeopt.b"}


def test_no_class_name_is_defined_twice():
    modules = (ast.parse(path.read_text(encoding="utf-8")) for path in HOME.rglob("*.py"))
    names = [node.name for module in modules for node in module.body if isinstance(node, ast.ClassDef)]
    assert len(names) > 100 and [name for name in set(names) if names.count(name) > 1] == []
