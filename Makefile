PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
EXTRA ?= dev
PYTEST = $(VENV)/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
# The compiled core, the operating model against its reference, the loop, the rules, and two kinds of fit.
QUICK = tests/mse/compiled/test_structs.py tests/mse/compiled/test_translation.py tests/mse/numerics \
	tests/mse/simulation tests/operating_models/dynamics tests/operating_models/fleets \
	tests/operating_models/analysis/test_known_answers.py tests/procedures/control_rules/test_control_rules.py \
	tests/procedures/assessments/biomass/test_production.py tests/test_public_interface.py tests/test_sources.py

.PHONY: demo quick test lint benchmark

demo: $(VENV)/.installed
	$(VENV)/bin/mse run sef -o results

quick: $(VENV)/.installed-$(EXTRA)
	$(PYTEST) $(QUICK) $(ALSO)

test: $(VENV)/.installed-dev
	$(PYTEST)

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

benchmark: $(VENV)/.installed-dev
	$(VENV)/bin/python -m benchmarks
	$(VENV)/bin/python -m benchmarks.first_run
	$(VENV)/bin/python -m benchmarks.warm_starts
	$(VENV)/bin/python -m benchmarks.pages
	$(VENV)/bin/python -m benchmarks.reading
	$(VENV)/bin/python -m benchmarks.scaling

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-$(EXTRA): pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable ".[$(EXTRA)]" $(PIN)
	touch $@ $(VENV)/.installed
