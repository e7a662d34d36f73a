import tomllib
from typing import NamedTuple

import pytest

from slopeopt.scenario.scenario import load_scenario
from slopeopt.scenario.starter import starter_scenario


class Starter(NamedTuple):
    text: str
    path: object

    @property
    def tables(self):
        return tomllib.loads(self.text)

    @property
    def data(self):
        """The keys of [data], but for the file's name."""
        return {key: value for key, value in self.tables["data"].items() if key not in ("file", "summary")}

    def candidates(self, key):
        """The names listed above a key, in order."""
        lines = self.text.split("\n")
        at = next(i for i, line in enumerate(lines) if line.removeprefix("# ").startswith(f"{key} = "))
        names = []
        while lines[at := at - 1].startswith("#   "):
            names.insert(0, tomllib.loads("name = " + lines[at][4:].split('": ')[0] + '"')["name"])
        return names

    def run(self, **filled):
        """The result, once some of the keys that were left are filled in with TOML."""
        text = self.text
        for key, value in filled.items():
            line = next(line for line in text.split("\n") if line.startswith(f"# {key} = "))
            text = text.replace(line, f"{key} = {value}")
        self.path.write_text(text, encoding="utf-8")
        return load_scenario(self.path).run()


@pytest.fixture
def start(tmp_path):
    """Save a frame, as Stata's if it has variable labels, and make its starter."""

    def save_and_start(frame, name="t.csv", labels=None, **options):
        path = tmp_path / ("t.dta" if labels else name)
        if labels:
            frame.to_stata(path, write_index=False, variable_labels=labels, version=118)
        else:
            frame.to_csv(path, index=False, sep=options.get("separator", ","))
        return Starter(starter_scenario(path, **options), tmp_path / "s.toml")

    return save_and_start
