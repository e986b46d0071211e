PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint benchmark setup

demo: $(READY)  ## Rehearse the Sudbury 1992 survey
	$(BIN)/shotpoint rehearse sudbury-1992 --out runs/sudbury-1992 --force

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(READY)  ## Run on an otherwise idle machine
	$(BIN)/pytest -s tests/benchmarks/*.py

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
