"""A design's options, and what the user says about them, parsed once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.attributes import Attribute, Attributes
from slopeopt.optimize.constraints.expressions import Comparison
from slopeopt.optimize.constraints.registry import Scope
from slopeopt.optimize.constraints.resolve import bind_constraint, depends_on_data
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.optimize.region import Region
from slopeopt.questions.named_values import by_name, named_weights
from slopeopt.questions.settings import SimplexSettings
from slopeopt.questions.simplex.attributes import merged, name_attribute, read_attributes
from slopeopt.tables import Table


@dataclass(frozen=True)
class DesignSpace:
    """The options and constraints. ``swept`` is the frontier's, and a name that is only in ``absent`` weighs 0."""

    options: Names
    attributes: Attributes
    comparisons: list[Comparison]
    swept: Comparison | None
    given_baseline: Array | None
    tables: list[Table]
    absent: Names | None = None

    def mentions(self, quantity: str, sweeping: bool = False) -> bool:
        swept = [self.swept] if sweeping and self.swept else []
        return any(quantity in comparison.kinds for comparison in (*self.comparisons, *swept))

    def restricted(self, kept: list[int]) -> "DesignSpace":
        """Return the space of the ``kept`` options, without the frontier or any constraint that names a dropped one."""
        options, baseline = self.options.subset(kept), self.given_baseline

        def is_dropped(name: object) -> bool:
            return self.options.get(name) is not None and options.get(name) is None

        comparisons = [each for each in self.comparisons if not any(map(is_dropped, each.names(options.kind)))]
        if baseline is not None:
            baseline = named_weights(by_name(options, baseline[kept]), options, "baseline")
        return DesignSpace(options, self.attributes.subset(kept), comparisons, None, baseline, self.tables)

    @cached_property
    def fixed_region(self) -> Region | None:
        """The region of the user's constraints, or None if the data enter them, so that each resample has its own."""
        if any(map(depends_on_data, self.comparisons)):
            return None
        scope = Scope(self.options, named_weights(None, self.options, "baseline"), self.attributes, None, self.absent)
        return Region(len(self.options), tuple(bind_constraint(each, scope) for each in self.comparisons))


def read_space(
    settings: SimplexSettings,
    options: Names,
    built_in: Mapping[str, Attribute] | None = None,
    others: Names | None = None,
    name_column: str | None = None,
) -> DesignSpace:
    """Parse a design's settings. ``built_in`` attributes come from the data. See `read_attributes` for the rest."""
    comparisons = [parse(text) for text in settings.constraints]
    swept = parse_frontier(settings.frontier, settings.at, settings.points)
    given, tables = read_attributes(settings.attributes, options, others, name_column)
    attributes = Attributes(options, merged(name_attribute(options), built_in or {}, given))
    baseline = None if settings.baseline is None else named_weights(settings.baseline, options, "baseline")
    return DesignSpace(options, attributes, comparisons, swept, baseline, tables)


def parse_frontier(frontier: str | None, at: Sequence[float] | None, points: int | None) -> Comparison | None:
    """Parse a `frontier`, if there is one, and check the `at` and `points` that go with it."""
    check_limit("characters", len(frontier or ""), "Use share() or mean() with an attribute.", "frontier")
    swept = None if frontier is None else parse(frontier, True)
    if swept is None and (at is not None or points is not None):
        raise InputError("`at` and `points` belong to a `frontier`, such as 'max() <= ?'. Add one.")
    if at is not None and (points is not None or not at):
        raise InputError("Give a frontier either `at`, with one or more bounds, or `points`.")
    check_limit("points", points or 0, "Ask for fewer in `points`.")
    check_limit("bounds", len(at or ()), "Give fewer.", "at")
    return swept
