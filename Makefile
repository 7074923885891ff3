# Each target makes the environment it needs. PYTHON and VENV choose another interpreter and folder.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
WORKERS ?= auto
PYTEST = $(BIN)/python -m pytest --numprocesses $(WORKERS) --dist loadfile
BENCHMARKS = against_peers scaling stages start_up tolerance curves laws data_laws tables derivatives tuning level_rate hard_models \
	own_points own_points_bounds \
	every_view components references cbc builtin_vector sweep live_plot dashboard classroom

.PHONY: serve test test-quick lint bench test-floors
.PRECIOUS: $(VENV)/installed-%

serve: $(VENV)/installed
	$(BIN)/mvqmc serve --address localhost --show $(ARGS)

test: $(VENV)/installed-test
	$(PYTEST) $(ARGS)

# Its kernels stay in the environment, so that only the first run compiles them.
test-quick: $(VENV)/installed-test
	MVQMC_CACHE_DIR=$(abspath $(VENV))/kernels $(PYTEST) -m "not browser and not slow" $(ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed-bench
	set -e; for name in $(BENCHMARKS); do echo "## $$name"; $(BIN)/python benchmarks/$$name.py; done

# The tests on the oldest version of each dependency that pyproject.toml allows.
test-floors:
	$(PYTHON) -m venv .venv-floors
	.venv-floors/bin/python -m pip install --quiet --editable ".[test]" \
		$$($(PYTHON) tools/dependency_floors.py)
	.venv-floors/bin/python -m pytest $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
