"""What the project declares, and how its scripts choose a Python."""

import ast
import re
import subprocess
import sys
import tomllib
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
RUNTIME = sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
TOOLS = [each for group in PYPROJECT["dependency-groups"].values() for each in group]
# The benchmarks' group is often not installed, so its modules cannot be looked up.
OTHER_NAMES = {"vroom": ["pyvroom"]}


@cache
def providers():
    return OTHER_NAMES | dict(packages_distributions())


def names(requirements):
    return {canonicalize_name(Requirement(each).name) for each in requirements}


def imported(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


def undeclared(folder, requirements):
    own = {"app", "benchmarks", "migrations", "tests", *(it.stem for it in folder.glob("*.py"))}
    # The tests generate this client.
    own.add("cofleet_client")
    modules = {module for file in folder.rglob("*.py") for module in imported(file)}
    declared = names(requirements)
    return {
        module
        for module in modules - own - sys.stdlib_module_names
        if declared.isdisjoint(map(canonicalize_name, providers().get(module, [module])))
    }


@pytest.mark.parametrize("folder", ["app", "migrations", "tests", "benchmarks", ".ci"])
def test_every_imported_distribution_is_declared(folder):
    is_shipped = folder in ("app", "migrations")
    assert undeclared(ROOT / folder, RUNTIME if is_shipped else RUNTIME + TOOLS) == set()


def test_an_import_that_only_comes_along_with_another_is_noticed(tmp_path):
    (tmp_path / "a.py").write_text("import fastapi, json\ndef f():\n from starlette.types import X")
    assert undeclared(tmp_path, ["fastapi"]) == {"starlette"}


def test_everything_declared_is_pinned():
    pins = (ROOT / "requirements" / "pins.txt").read_text().splitlines()
    assert names(RUNTIME + TOOLS) - names(pins) == set()


@pytest.mark.parametrize("minor", range(10, 17))
def test_the_scripts_take_the_pythons_that_pip_does_and_name_them(minor, tmp_path):
    python = tmp_path / "python3"
    pretend = f"import sys; sys.version_info = (3, {minor}, 0); exec(sys.argv[1])"
    python.write_text(f'#!/bin/sh\n[ "$1" != -c ] || exec "{sys.executable}" -c "{pretend}" "$2"\n')
    python.chmod(0o755)
    script = ROOT / "requirements" / "install"
    result = subprocess.run([script], env={"PATH": tmp_path}, capture_output=True, text=True)
    supported = SpecifierSet(PROJECT["requires-python"])
    assert (result.returncode == 0) == (f"3.{minor}" in supported)
    if result.returncode:
        working = list(supported.filter(f"3.{each}" for each in range(30)))
        assert re.findall(r"3\.\d+", result.stderr) == working
