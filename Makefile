PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: bench test lint

bench: $(READY)
	$(BIN)/mmemq run --suite quick --seeds 3 --steps 600000 --out results/bench

test: $(READY)
	$(BIN)/pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev,torch,dask]'
	touch $@
