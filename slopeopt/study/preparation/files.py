"""Reading `file`: one table, a list to stack, or one for each site."""

from collections.abc import Mapping, Sequence
from typing import Any

from slopeopt._utils.names import Names, name_key, quote
from slopeopt._utils.validation import to_label
from slopeopt.errors import InputError
from slopeopt.study.settings import FileSettings, ReadSettings
from slopeopt.tables import Table
from slopeopt.tables.notation import MissingCodes
from slopeopt.tables.stack import stack

_SITE_COLUMNS = ("site", "file", "site of the file")  # Names for a new column of sites. The first free one is taken.


def read_files(
    source: Any, settings: ReadSettings, site: str | None, expect: Sequence[str], as_text: Sequence[str]
) -> tuple[Table, str | None]:
    """Return the table of `file`, and its column of sites. Each entry of a list or mapping may have reading keys."""
    if not isinstance(source, Mapping | list | tuple):
        return settings.read(source, expect, as_text), site
    entries = list(source.values() if isinstance(source, Mapping) else source)
    tables = [_read_entry(entry, settings, expect, as_text) for entry in entries]
    _refuse_repeats(tables, entries)
    missing = MissingCodes(settings.missing_everywhere)
    if not isinstance(source, Mapping):
        return stack(tables, missing), site
    sites = [to_label(name) for name in source]
    Names("site", list(dict.fromkeys(sites))).find_all(sites, "`file`")
    free = (name for name in _SITE_COLUMNS if all(table.columns.get(name) is None for table in tables))
    site = site or next(free, _SITE_COLUMNS[-1])
    return stack(tables, missing, (site, sites)), site


def _read_entry(entry: Any, settings: ReadSettings, expect: Sequence[str], as_text: Sequence[str]) -> Table:
    if not isinstance(entry, Mapping):
        return settings.read(entry, expect, as_text)
    shared = {key: getattr(settings, key) for key in ReadSettings.model_fields}
    own = FileSettings.parse(**shared | {str(key): value for key, value in entry.items()})
    if "missing" in entry or own.file is None:
        raise InputError("An entry of `file` takes `file`, `sheet`, `encoding`, `separator` and `decimal`.")
    return own.read(own.file, expect, as_text)


def _refuse_repeats(tables: Sequence[Table], entries: Sequence[Any]) -> None:
    seen = set()
    for table, entry in zip(tables, entries, strict=True):
        key = (table.path and table.path.resolve(), name_key(entry.get("sheet")) if isinstance(entry, Mapping) else "")
        if table.path and key in seen:
            raise InputError(f"{quote(table.name)} is in `file` twice, so its rows would count twice. Give it once.")
        seen.add(key)
