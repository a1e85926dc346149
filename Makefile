PYTHON ?= python3
BIN := .venv/bin
PYTEST := pytest -q -n 2 --dist worksteal
PIP := $(BIN)/pip install -q --disable-pip-version-check --no-compile
# The bundled traces are copied at install time, so a change to one installs again.
INSTALLED_FROM := pyproject.toml $(wildcard traces/*.*)

# Only the modules that are imported get compiled, which takes less time than all at install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-all test-wheel lint bench docs figures

demo: .venv/.core
	@$(BIN)/waitline replay kleinrock-3.21 --exact -d fcfs -d lcfs -d sjf -d ljf -d srpt -d lrpt

test: .venv/.dev
	$(BIN)/$(PYTEST)

test-long: .venv/.dev
	$(BIN)/$(PYTEST) --long

test-all: .venv/.dev
	$(BIN)/$(PYTEST) --all

test-wheel: .venv/.dev
	.ci/wheel

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/style.py core plugins
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench .venv/release/.installed
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/intervals.py
	$(BIN)/python benchmarks/approximations.py
	$(BIN)/python benchmarks/mutants.py
	$(BIN)/python benchmarks/what_ifs.py
	$(BIN)/python benchmarks/plans.py

docs: .venv/.dev
	$(BIN)/python docs/generate.py
	$(BIN)/mkdocs build --strict

figures: .venv/.core
	grep '^waitline sweep .*docs/figures' docs/reference/sweeps.md | PATH="$(BIN):$$PATH" sh -e >/dev/null

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("waitline needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.core: $(INSTALLED_FROM) | $(BIN)/python
	$(PIP) -e .
	@touch $@

# uv takes a quarter of the time, but only pip follows pip's settings for a private index.
.venv/.dev .venv/.bench: .venv/.%: $(INSTALLED_FROM) | $(BIN)/python
	($(PIP) uv && $(BIN)/uv pip install -q --python $(BIN)/python -e '.[$*]') || $(PIP) -e '.[$*]'
	@touch $@ .venv/.core

# Release 0.1, for the benchmarks to race against.
.venv/release/.installed: | $(BIN)/python
	$(BIN)/python -m venv --clear .venv/release
	git archive --prefix=source/ 27f48cd | tar -x -C .venv/release
	.venv/release/$(PIP:.venv/%=%) .venv/release/source
	@touch $@
