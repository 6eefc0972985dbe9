PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# The linear algebra here is small, so extra threads only compete with the parallel test workers.
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test lint install-check bench soak

demo: $(VENV)/.has-core
	$(BIN)/python tutorials/quickstart.py

test: lint install-check
	$(ONE_THREAD) MPLBACKEND=Agg $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Pass FROM=git to install the last commit from a git+file:// URL in place of a wheel.
FROM ?= wheel
install-check: $(VENV)/.has-test
	$(BIN)/python tests/install_check.py $(FROM)

bench: $(VENV)/.has-bench
	$(ONE_THREAD) $(BIN)/python -m benchmarks $(PARTS)

soak: $(VENV)/.has-core
	$(ONE_THREAD) $(BIN)/python -m benchmarks.soak

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.has-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
