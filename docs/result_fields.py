"""A Griffe extension that lists, on the reference page, the fields that dataclasses declare for each result class."""

import griffe


def _is_group(field, package):
    """Whether a field's type is one of the package's dataclasses, or that or None."""
    path = getattr(getattr(field.annotation, "left", field.annotation), "canonical_path", "")
    return path.startswith("slopeopt.") and package[path.removeprefix("slopeopt.")].is_class


def _fields(result, package):
    """A result class's declared fields. A group that no result class annotates is another question's."""
    annotated, declared = set(), {}
    for owner in [result, *result.mro()]:
        if owner.path.startswith("slopeopt.results."):
            annotated.update(owner.members)
        else:
            for name, member in owner.attributes.items():
                if member.docstring and "property" not in member.labels:
                    declared.setdefault(name, member)
    return {name: field for name, field in declared.items() if name in annotated or not _is_group(field, package)}


class ResultFields(griffe.Extension):
    def on_package(self, *, pkg, **kwargs):
        members = [
            member for name in ("base", "designs", "classes") for member in pkg["results"][name].members.values()
        ]
        found = [(each, _fields(each, pkg)) for each in members if not each.is_alias and each.is_class]
        for result, fields in found:
            result.docstring = result.docstring or result.resolved_bases[1].docstring  # A group takes its dataclass's.
            result.bases = [base for base in result.bases if base.canonical_path.startswith("slopeopt.results.")]
            for name, field in fields.items():
                result.set_member(name, griffe.Attribute(name, docstring=field.docstring, lineno=1))
