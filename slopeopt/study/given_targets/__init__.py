"""A target as users give it: a site, a table, known shares, or margins."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from slopeopt._utils.names import listing, name_key
from slopeopt._utils.validation import as_list, is_frame, to_label, to_weights
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.sample import Sample
from slopeopt.study.given_targets.margins import from_margins
from slopeopt.study.given_targets.settings import TargetSettings
from slopeopt.study.given_targets.shares import from_shares
from slopeopt.study.given_targets.table import from_table
from slopeopt.study.settings import DataSettings
from slopeopt.study.targets import Target, site_target


def read_target(spec: Any, sample: Sample, settings: DataSettings, log: WarningLog, key: str = "target") -> Target:
    if isinstance(spec, Target):
        return spec
    if is_frame(spec):
        spec = {"file": spec}
    if not isinstance(spec, Mapping):
        try:
            site = sample.sites.find(to_label(spec), f"`{key}`")
        except ValueError:
            kinds = "{file = ...}, {shares = {...}} or {margins = {...}}"
            raise InputError(f"`{key}` must be a site, {kinds}.") from None
        return site_target(sample, site)
    given = TargetSettings(**{str(name): value for name, value in spec.items()})
    kinds_given = [kind for kind in ("file", "shares", "margins") if getattr(given, kind) is not None]
    if len(kinds_given) != 1:
        raise InputError(f"`{key}` needs either `file` or `shares` or `margins`, and only one.")
    if given.file is not None:
        return from_table(given, sample, settings, log)
    if extra := given.model_fields_set - {"file", "shares", "margins", "name"}:
        raise InputError(f"{listing(sorted(extra))} belongs with `file`, not with `{kinds_given[0]}`. Remove it.")
    if given.margins is not None:
        return from_margins(str(given.name or key), given.margins, sample, log)
    return from_shares(str(given.name or key), to_weights(given.shares), sample, log)


def read_targets(specs: Any, sample: Sample, settings: DataSettings, log: WarningLog) -> list[Target]:
    """Read one target or a list. Targets that are not sites are numbered if their names clash."""
    specs = as_list(specs)
    targets = [read_target(spec, sample, settings, log) for spec in specs]
    if not targets:
        raise InputError("`target` is an empty list. Give at least one.")
    names = [name_key(target.name) for target in targets]
    for i, target in enumerate(targets):
        if names.count(names[i]) > 1 and target.site is None:
            targets[i] = replace(target, name=f"{target.name} {i + 1}")
    sample.sites.find_all([target.name for target in targets if target.site is not None], "`target`")
    return targets
