PYTHON ?= python3
BIN := .venv/bin
UV := .tools/bin/uv
LOWEST := .tools/lowest
READY := .venv/.ready
COMPILE := $(BIN)/python -m compileall -q models collectors service

.PHONY: demo install test test-lowest lint format lock

demo: $(READY)
	$(BIN)/faultwatch demo $(ARGS)

install: $(READY)

# The kernels are compiled first, or every service that a test starts would compile them.
# Many tests wait on servers, so there are more workers than a small machine has cores.
test: $(READY)
	$(COMPILE)
	$(BIN)/python -c 'import faultwatch_models; faultwatch_models.warm_up()'
	$(BIN)/pytest -n 4 --dist loadfile $(ARGS)

# Each dependency at the lowest version that pyproject.toml allows, and that has a wheel for this Python.
# The kernels get a cache of their own, which another numba would otherwise overwrite.
test-lowest: | $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--requirement pyproject.toml 'pytest>=8.3' 'pytest-timeout>=2.3'
	$(UV) pip install --quiet --python $(LOWEST) --no-deps --editable .
	NUMBA_CACHE_DIR=$(CURDIR)/.tools/lowest-kernels $(LOWEST)/bin/pytest --noconftest tests/deploy/smoke.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-logo

format: $(READY)
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .

lock: | $(UV)
	$(UV) pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header \
		--no-annotate --group dev --output-file requirements.lock $(ARGS) pyproject.toml

# Some distributions ship Python without venv and others without pip; either will do.
$(UV):
	($(PYTHON) -m venv .tools && .tools/bin/pip install --quiet uv) || \
		(rm -rf .tools && $(PYTHON) -m pip install --quiet --target .tools uv)

$(READY): pyproject.toml requirements.lock | $(UV)
	$(UV) venv --quiet --allow-existing --python $(PYTHON) .venv
	$(UV) pip sync --quiet --compile-bytecode --python $(BIN)/python requirements.lock
	$(UV) pip install --quiet --python $(BIN)/python --no-deps --editable .
	$(COMPILE)
	touch $@
