PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint benchmark install-check mishaps setup

demo: $(READY)  ## Rehearse the Sudbury 1992 survey
	$(BIN)/shotpoint rehearse sudbury-1992 --out runs/sudbury-1992 --force

test: $(READY)  ## Two workers fill two cores, so BLAS gets no threads of its own
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(READY)  ## Run on an otherwise idle machine
	$(BIN)/pytest -s tests/benchmarks/*.py

install-check: $(READY)  ## FROM=wheel or FROM=git tries only that one
	$(BIN)/pytest tests/release/install.py -k '$(FROM)'

mishaps: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 tests/release/mishaps.py

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
