"""Which systems the lock installs on, and what the others are told."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from gaitmonitor import systems
from tests.support import ROOT


@pytest.mark.parametrize(
    ("system", "advice"),
    [
        (("Linux", "aarch64", "2.36", (3, 14)), None),
        (("Darwin", "arm64", "", (3, 14)), None),
        (("Darwin", "x86_64", "", (3, 13)), None),
        (("Darwin", "x86_64", "", (3, 14)), "python3.13"),
        (("Linux", "x86_64", "2.36", (3, 10)), "python3.11"),
        (("Linux", "x86_64", "", (3, 12)), "Alpine"),
        (("Linux", "x86_64", "2.17", (3, 12)), "glibc 2.28"),
        (("Linux", "armv7l", "2.36", (3, 12)), "armv7l"),
        (("Windows", "AMD64", "", (3, 12)), "WSL"),
    ],
)
def test_a_system_is_told_what_it_lacks(system, advice):
    found = systems.problem(*system)
    assert advice in found if advice else found is None


def test_this_system_passes_with_the_standard_library_alone():
    subprocess.run([sys.executable, "-S", "-m", "gaitmonitor.systems"], cwd=ROOT, check=True)


def test_a_mac_without_openmp_is_told_to_install_it(monkeypatch, tmp_path):
    (tmp_path / "xgboost.py").write_text("raise ValueError('libxgboost.dylib could not be loaded')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost", raising=False)
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    assert "brew install libomp" in systems.lacks_openmp()


@pytest.mark.parametrize("lock", ["requirements.txt", "requirements-dev.txt"])
@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize(
    ("name", "machine"), [("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64")]
)
def test_the_lock_has_one_version_of_each_package_that_the_project_allows(
    lock, python, name, machine
):
    system = {"sys_platform": name, "platform_machine": machine}
    system |= {"python_version": python, "python_full_version": f"{python}.5"}

    def here(lines):
        found = map(Requirement, lines)
        return [each for each in found if not each.marker or each.marker.evaluate(system)]

    pins = here((ROOT / lock).read_text().splitlines())
    versions = {pin.name: next(iter(pin.specifier)).version for pin in pins}
    assert len(versions) == len(pins)
    for wanted in here(
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    ):
        assert versions[wanted.name] in wanted.specifier
        if wanted.name == "python-bidi":  # its debug output is parsed
            assert str(wanted.specifier) == f"=={versions[wanted.name]}"
    assert versions["numba"].startswith("0.62.") == ((name, machine) == ("darwin", "x86_64"))
