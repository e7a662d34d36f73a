"""The bundled scenarios: one folder each, holding NAME.toml and its data."""

import shutil
import tomllib
from pathlib import Path

from slopeopt._utils.names import quote, suggestion
from slopeopt.errors import InputError


def _home() -> Path:
    """The scenarios' folder: inside the package once it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "scenarios" if (package / "scenarios").is_dir() else package.parent / "scenarios"


def titles() -> dict[str, str]:
    paths = sorted(path for path in _home().glob("*/*.toml") if path.stem == path.parent.name)
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["title"] for path in paths}


def copy_example(name: str, folder: Path) -> Path:
    """Copy a scenario and its data into a folder, never over a file that differs. Returns its path."""
    if name not in titles():
        raise InputError(f"Unknown example {quote(name)}. {suggestion(name, titles())}")
    files = sorted(path for path in (_home() / name).iterdir() if path.is_file())
    try:
        for path in files:
            if (folder / path.name).exists() and (folder / path.name).read_bytes() != path.read_bytes():
                raise InputError(
                    f"{quote(folder / path.name)} differs from the example's, and is kept. "
                    "Choose another folder with --out, or use `slopeopt run` on your copy."
                )
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            if not (folder / path.name).exists():
                shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise InputError(
            f"The example cannot be copied to {quote(folder)}: {error.strerror}. Choose another --out."
        ) from None
    return folder / f"{name}.toml"
