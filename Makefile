PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# Any torch will do. This one has a CPU build; see the README for getting that in place of CUDA's.
TORCH ?= torch==2.13.0

.PHONY: benchmark test test-recipes test-lowest lint docs clean build/package

benchmark: $(VENV)/.base
	$(BIN)/techsched benchmark $(ARGS)

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

# Tianshou holds pandas back, so the recipes' libraries have a venv of their own.
test-recipes: $(VENV)/recipes/.ready
	$(VENV)/recipes/bin/pytest tests/recipes $(ARGS)

# Runs the main commands with each library at the lowest version that pyproject.toml allows.
test-lowest: $(VENV)/lowest/.ready
	PATH="$(abspath $(VENV))/lowest/bin:$$PATH" .ci/main_commands

lint: $(VENV)/.dev build/package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/package && $(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p techsched_gym
	cd build/package && $(BIN)/lint-imports --no-cache --no-logo ../../pyproject.toml

# Builds the manual in build/manual. A broken link or anchor is an error.
docs: $(VENV)/.docs build/package
	$(BIN)/mkdocs build

# The tree as the wheel lays it out, with agents and train inside the package. mypy, the import
# check and the API reference need that layout.
build/package: $(VENV)/.base
	rm -rf build/lib $@
	$(BIN)/pip install --quiet --no-deps --no-compile --target $@ .

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/pip install --quiet "$(TORCH)" --editable ".[dev,train,contrib,record,cluster]"
	touch $@

$(VENV)/.docs: $(VENV)/.base
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch $@

$(VENV)/recipes/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)/recipes
	$(VENV)/recipes/bin/pip install --quiet "$(TORCH)" --editable ".[train,contrib,record,recipes]"
	touch $@

$(VENV)/lowest/.ready: pyproject.toml .ci/lowest_versions.py
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) .ci/lowest_versions.py > $(@D)/constraints.txt
	$(@D)/bin/pip install --quiet --no-compile --constraint $(@D)/constraints.txt "$(TORCH)" --editable ".[train,contrib,record]"
	touch $@
