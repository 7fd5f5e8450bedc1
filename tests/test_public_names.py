"""What programs may rely on. A name can be added here, and never taken away."""

import ast
import re

import pytest

import hushnet.coordinator
import hushnet.emulator
from support.tools import ROOT

PUBLIC = {
    hushnet.coordinator: "BrokerError HushnetError InputError Plan PlanResult Score Site StoreError evaluate "
    "load_settings load_site make_plan random_site read_plan write_plan",
    hushnet.emulator: "EmulationResult Scenario emulate",
}
MAY_IMPORT = {
    "protocol": set(),
    "node": {"protocol"},
    "coordinator": {"protocol"},
    "emulator": {"coordinator", "node", "protocol"},
}


@pytest.mark.parametrize("package", PUBLIC, ids=lambda package: package.__name__)
def test_the_public_names_are_these_and_are_documented(package):
    assert sorted(package.__all__) == PUBLIC[package].split()
    page = (ROOT / "docs" / "python-api.md").read_text()
    for name in package.__all__:
        assert hasattr(package, name) and f"`{name}" in page, name


def imported_modules(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for statement in ast.walk(ast.parse(path.read_text())):
            if isinstance(statement, ast.ImportFrom):
                yield statement.module or ""
            elif isinstance(statement, ast.Import):
                yield from (alias.name for alias in statement.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    ours = {name.split(".")[1] for name in imported_modules(package) if name.startswith("hushnet.")}
    assert ours - {package} == MAY_IMPORT[package]


def test_planning_knows_nothing_of_mqtt():
    modules = set(imported_modules("coordinator/planning"))
    assert "numpy" in modules
    assert not [name for name in modules if re.search(r"paho|\.(gateway|core|store|topics)\b", name)]
