PYTHON ?= python3
BIN := .venv/bin
PACKAGES := protocol node coordinator emulator cli
# A strict editable install links file by file, so a folder that gains a file needs a new one.
SOURCES := pyproject.toml $(shell find $(PACKAGES) -type d ! -name __pycache__)
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable

.PHONY: demo install test lint

demo: install
	$(BIN)/hushnet demo

install: .venv/installed

test: .venv/installed-dev
	@.ci/system-packages
	$(BIN)/pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(addprefix -p hushnet.,$(PACKAGES))
	PYTHON=$(abspath $(BIN)/python) .ci/firmware-types

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hushnet needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; false; }

.venv/installed: $(SOURCES) | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/installed-dev: $(SOURCES) | $(BIN)/python
	$(INSTALL) '.[dev]'
	@touch $@ .venv/installed
