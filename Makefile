PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
QUICK := tests/core tests/fields tests/functions/test_estimate.py tests/functions/test_papers.py \
	tests/functions/test_seasonal.py tests/gauges/test_process.py tests/io/test_tables.py \
	tests/basins/test_slope.py

.PHONY: demo test quick properties lowest slurm live lint docs figures validation benchmarks

demo: $(VENV)/installed
	$(BIN)/regional demo demo

test: $(VENV)/installed-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

quick: $(VENV)/installed-test
	REGIONAL_DATA= $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 $(QUICK)

properties: $(VENV)/installed-test
	REGIONAL_EXAMPLES=$(or $(TIMES),30) $(BIN)/pytest --numprocesses auto --maxprocesses 4 tests/properties

lowest:
	PYTHON=$(PYTHON) .ci/lowest

slurm: $(VENV)/installed-test
	REGIONAL_SLURM=1 $(BIN)/pytest tests/pipeline/test_slurm.py

live: $(VENV)/installed-test
	REGIONAL_LIVE=1 $(BIN)/pytest --verbose --tb=short tests/io/test_live.py

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

figures: $(VENV)/installed
	$(BIN)/python -m examples.papers

docs: $(VENV)/installed-docs
	$(BIN)/mkdocs build --strict

validation: $(VENV)/installed-test
	$(BIN)/python -m validation

benchmarks: $(VENV)/installed-benchmark
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
