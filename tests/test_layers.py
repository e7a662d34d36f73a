"""Imports point one way through the package."""

import ast
from pathlib import Path

import slopeopt

LAYERS = """
    errors version _utils tables study estimands optimize expected_error uncertainty
    questions report results api scenario cli
"""
HOME = Path(slopeopt.__file__).parent


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (module.split(".")[1] for module in modules if module.startswith("slopeopt."))


def test_imports_follow_the_layers():
    rank = {name: i for i, name in enumerate([*LAYERS.split(), "__init__", "__main__"])}
    for path in HOME.rglob("*.py"):
        own = path.relative_to(HOME).parts[0].removesuffix(".py")
        for other in imported_layers(path):
            assert rank[other] <= rank[own], f"{path} imports {other}"
            assert own != "optimize" or other not in ("study", "estimands"), f"{path} knows of SLOPE"
