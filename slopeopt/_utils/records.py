"""Markers that say how a field of an answer's dataclass appears in JSON. An unmarked None is null."""

from dataclasses import Field, field
from typing import Any, Literal

Layout = Literal["always", "optional", "inline"]


def optional() -> Any:
    """A field that is left out where it is None."""
    return field(default=None, metadata={"layout": "optional"})


def inline() -> Any:
    """A dataclass whose fields stand beside its owner's, or are all left out where it is None."""
    return field(default=None, metadata={"layout": "inline"})


def layout_of(member: Field[Any]) -> Layout:
    layout: Layout = member.metadata.get("layout", "always")
    return layout
