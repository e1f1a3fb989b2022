"""pyproject.toml declares what the code imports, in a form that .ci/minimum-versions can try."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PACKAGES = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
GROUPS = {"": PYPROJECT["project"]["dependencies"], **PYPROJECT["project"]["optional-dependencies"]}
FOR_DEVELOPERS = ("test", "bench", "lint")
# Installed by a declared library, which also decides their version.
COMPANIONS = {"llvmlite", "distributed", "shiboken6", "jaxlib"}


def imported_modules():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_requirement_has_a_lowest_version():
    requirements = [Requirement(line) for group in GROUPS.values() for line in group]
    unbounded = [r.name for r in requirements if ">=" not in {s.operator for s in r.specifier}]
    assert set(unbounded) == {"rtmonitor"}


def test_every_library_that_the_product_imports_is_declared_for_users():
    declared = {
        canonicalize_name(Requirement(line).name)
        for extra, group in GROUPS.items()
        if extra not in FOR_DEVELOPERS
        for line in group
    }
    own = {Path(package).name for package in PACKAGES}
    providers = packages_distributions()
    undeclared = [
        module
        for module in set(imported_modules()) - own - sys.stdlib_module_names - COMPANIONS
        if not declared & set(map(canonicalize_name, providers.get(module, [module])))
    ]
    assert undeclared == []
