PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# Any torch will do. This one has a CPU build; see the README for getting that in place of CUDA's.
TORCH ?= torch==2.13.0

.PHONY: benchmark test test-recipes lint clean

benchmark: $(VENV)/.base
	$(BIN)/techsched benchmark $(ARGS)

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

# Tianshou holds pandas back, so the recipes' libraries have a venv of their own.
test-recipes: $(VENV)/recipes/.ready
	$(VENV)/recipes/bin/pytest tests/recipes $(ARGS)

# mypy and the import check need the tree as the wheel lays it out, with agents and train inside.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lib build/site
	$(BIN)/pip install --quiet --no-deps --target build/site .
	cd build/site && $(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p techsched_gym
	cd build/site && $(BIN)/lint-imports --no-cache --no-logo ../../pyproject.toml

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/pip install --quiet "$(TORCH)" --editable ".[dev,train,contrib,record,cluster]"
	touch $@

$(VENV)/recipes/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)/recipes
	$(VENV)/recipes/bin/pip install --quiet "$(TORCH)" --editable ".[train,contrib,record,recipes]"
	touch $@
