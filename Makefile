# `make` rebuilds the paper into build/, `make test` validates it, `make lab` opens the notebooks.
PYTHON ?= python3
VENV ?= .venv
# The commands use relative paths, since the checkout's may hold a space.
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --constraint requirements.txt --editable
TEST_TOOLS := $(VENV)/has-test $(VENV)/has-lab $(VENV)/has-dask
CONDA ?= $(if $(shell command -v micromamba),micromamba,conda)
OLDEST := $(VENV)/oldest
oldest = $$($(OLDEST)/bin/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	extras = project["optional-dependencies"]; print(*(text.replace(">=", "==") for text in $(1) if ">=" in text))')
# loadscope keeps a file in one process: its fixtures are made once, and a notebook's cells share a kernel.
PYTEST := python -m pytest -n auto --dist loadscope
NBVAL := --nbval --nbval-current-env -p tests.promised_results notebooks
HERE := $(if $(filter /%,$(VENV)),,$(CURDIR)/)
export PATH := $(HERE)$(BIN):$(PATH)
CONDA_ENV := "$(HERE)$(VENV)/conda"
IN_CONDA := $(CONDA) run --prefix $(CONDA_ENV)

.PHONY: rebuild test test-long test-oldest test-conda lab bench update pins

rebuild: $(VENV)/has-core
	$(BIN)/xmodel rebuild

test test-long: export PYTHONPATH := $(CURDIR)/tests/quick_start
test: $(TEST_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/$(PYTEST)
	NUMBA_BOUNDSCHECK=1 NUMBA_OPT=1 $(BIN)/$(PYTEST) -m 'bounds and not long'
	$(BIN)/$(PYTEST) $(NBVAL)

test-long: $(TEST_TOOLS)
	$(BIN)/pytest -n auto -m long

# The same tests and notebooks, with the oldest version of each package that pyproject.toml allows.
test-oldest: export PATH := $(HERE)$(OLDEST)/bin:$(PATH)
test-oldest:
	test -x $(OLDEST)/bin/pip || $(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/pip install --quiet --editable '.[test]' $(call oldest,project["dependencies"] + extras["dask"])
	$(OLDEST)/bin/$(PYTEST) -k 'not jupyterlab'
	$(OLDEST)/bin/$(PYTEST) $(NBVAL)
	$(OLDEST)/bin/pip install --quiet $(call oldest,extras["lab"])
	$(OLDEST)/bin/pytest -k jupyterlab

# The conda route, in a new environment.
test-conda:
	rm -rf $(VENV)/conda
	$(CONDA) env create --yes --prefix $(CONDA_ENV) --file environment.yml
	$(IN_CONDA) xmodel rebuild --out build/conda
	$(IN_CONDA) $(PYTEST) $(NBVAL)

lab: $(VENV)/has-lab
	$(BIN)/jupyter lab --ServerApp.root_dir=. --LabApp.default_url=/lab/tree/notebooks/01_introduction.ipynb

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py $(BENCH)

# Rewrite the committed notebooks and figures.
update: $(VENV)/has-core
	$(BIN)/xmodel rebuild --update
	$(BIN)/xmodel rebuild notebooks/solutions/solutions.ipynb --update --out build/solutions

# Rewrite the pinned versions. This one needs uv.
pins:
	uv pip compile --quiet --upgrade --universal --fork-strategy fewest --all-extras --python-version 3.11 \
		--no-header --no-annotate pyproject.toml -o requirements.txt

$(VENV)/has-core: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("make needs Python 3.11 to 3.14, as in: make PYTHON=python3.14")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/has-%: $(VENV)/has-core
	$(INSTALL) '.[$*]'
	touch $@
