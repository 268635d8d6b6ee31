PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test lint bench validate

setup: .venv/.installed

.venv/.installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev]'
	@echo 'Compiling the models, once. This takes about a minute.'
	$(BIN)/python -m hil.precompile
	touch $@

demo: setup
	$(BIN)/minima demo

test: setup
	$(BIN)/pytest -q -n 2

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: setup
	$(BIN)/minima bench

validate: setup
	$(BIN)/pytest -m validate -s
