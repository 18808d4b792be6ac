PYTHON ?= python3
BIN := .venv/bin
PACKAGES := app solver mission adapters sitl examples
# The install links each file, so it is renewed when a folder gains or loses one.
FILES := $(shell find $(PACKAGES) -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --config-settings editable_mode=strict

.PHONY: run install quick test lint

run: install
	$(BIN)/dronetank run example:creek -o out --battery-wh 60 --hover-time-min 12 --collect

install: .venv/linked-$(FILES)

quick: .venv/dev install
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not slow" tests

test: .venv/dev install
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal tests
	$(BIN)/python -m pytest -q --doctest-modules --pyargs dronetank

lint: .venv/dev install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p dronetank
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/linked-$(FILES): pyproject.toml | $(BIN)/python
	$(INSTALL) -e .
	@rm -f .venv/linked-* && touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	@touch $@ .venv/linked-$(FILES)
