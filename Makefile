PYTHON ?= $(shell command -v python3.11 || command -v python3)

.PHONY: demo test lint benchmark

demo: .venv/.installed
	.venv/bin/mse run sef -o results

test: .venv/.installed-dev
	.venv/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/.installed-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

benchmark: .venv/.installed-dev
	.venv/bin/python -m benchmarks --cold
	.venv/bin/python -m benchmarks.warm_starts
	.venv/bin/python -m benchmarks.pages
	.venv/bin/python -m benchmarks.reading
	.venv/bin/python -m benchmarks.scaling

.venv/bin/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | .venv/bin/python
	.venv/bin/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | .venv/bin/python
	.venv/bin/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed
