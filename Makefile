PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
# The tests that lean hardest on other libraries.
SLICE := tests/cli tests/data tests/test_libraries.py tests/test_threads.py \
	tests/estimation/test_design.py tests/estimation/test_regression.py \
	tests/compiler/test_native_functions.py tests/estimation/test_native.py \
	tests/estimation/test_methods.py tests/families/test_distribution.py \
	tests/inference/test_gof.py tests/inference/test_interval.py tests/report/test_plot.py

.PHONY: demo test test-slow test-lowest lint bench derivations reference

demo: $(VENV)/.installed
	$(BIN)/weibsym fit examples/bearings.csv
	$(BIN)/weibsym fit examples/bearings.csv --family examples/exponentiated_exponential.toml

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2

test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m slow

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -q -n 2 $(SLICE)
	$(LOWEST)/bin/pytest -q -m slow -k dask tests/inference/test_study.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed

derivations: $(VENV)/.installed
	$(BIN)/python -m derivations

reference: $(VENV)/.installed
	$(BIN)/python docs/make_reference.py

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(VENV)/.installed
	$(BIN)/pip install -q -e ".[$*]"
	touch $@

$(LOWEST)/.installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install -q -r $(LOWEST)/pins.txt -e ".[test]"
	touch $@
