# `make` rebuilds the paper into build/, `make test` validates it, `make lab` opens the notebooks.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.txt --editable
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: rebuild test test-long lab bench update pins

rebuild: $(VENV)/has-core
	$(BIN)/xmodel rebuild

test: $(VENV)/has-test $(VENV)/has-lab $(VENV)/has-dask
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(VENV)/checked $(BIN)/pytest -m 'bounds and not long'
	$(BIN)/pytest -n auto --dist loadscope --nbval --nbval-current-env notebooks

test-long: $(VENV)/has-test $(VENV)/has-lab $(VENV)/has-dask
	$(BIN)/pytest -n auto -m long

lab: $(VENV)/has-lab
	$(BIN)/jupyter lab notebooks

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py $(BENCH)

# Rewrite the committed notebooks and figures.
update: $(VENV)/has-core
	$(BIN)/xmodel rebuild --update

# Rewrite the pinned versions. This one needs uv.
pins:
	uv pip compile --quiet --upgrade --universal --fork-strategy fewest --all-extras --python-version 3.11 \
		--no-header --no-annotate pyproject.toml -o requirements.txt

$(VENV)/has-core: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("xmodel needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/has-%: $(VENV)/has-core
	$(INSTALL) '.[$*]'
	touch $@
