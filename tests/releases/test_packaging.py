"""An editable install finds every file, so only this notices one that a wheel would lack."""

import tomllib
from fnmatch import fnmatch

from tests.releases.interface import PACKAGES
from tests.support import ROOT

SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]


def is_packaged(path):
    package = next(folder for folder in path.parents if (folder / "__init__.py").exists())
    if path.suffix == ".py":
        folders = path.relative_to(ROOT).parents[:-1]
        return all((ROOT / folder / "__init__.py").exists() for folder in folders)
    inside = path.relative_to(package)
    return any(
        fnmatch(str(inside), pattern.replace("**/", ""))
        and ("/" in pattern or len(inside.parts) == 1)
        for pattern in SETUPTOOLS["package-data"]["*"]
    )


def test_the_wheel_takes_every_file_of_every_package():
    assert sorted(SETUPTOOLS["packages"]["find"]["include"]) == sorted(f"{p}*" for p in PACKAGES)
    files = [path for package in PACKAGES for path in (ROOT / package).rglob("[!.]*.*")]
    sources = [path for path in files if "__pycache__" not in path.parts]
    assert [path for path in sources if not is_packaged(path)] == []
