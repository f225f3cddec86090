PYTHON ?= python3
BIN := .venv/bin
UV := .tools/bin/uv
LOWEST := .tools/lowest
RUNNABLE := .venv/.runnable
READY := .venv/.ready
COMPILE := $(BIN)/python -m compileall -q models collectors service
WARM_UP := $(BIN)/python -c 'from faultwatch_models.forecast.kernels import load_every_kernel; load_every_kernel()'
VENV := $(UV) venv --quiet --allow-existing --python $(PYTHON) .venv
INSTALL := $(UV) pip install --quiet --python $(BIN)/python
PYTEST_LONG := $(BIN)/pytest -m long --dist loadfile --no-loadscope-reorder
# pytest exits with 5 if ARGS selects no test, which may be so in one run of two.
ALLOW_NO_MATCH := $(if $(ARGS),|| test $$? -eq 5)

.PHONY: demo install test test-long test-lowest lint format lock

demo: $(RUNNABLE)
	$(BIN)/faultwatch demo $(ARGS)

install: $(READY)

# The kernels are compiled first, or every service that a test starts would compile them.
# Many tests wait on servers, so there are more workers than a small machine has cores.
test: $(READY)
	$(COMPILE)
	$(WARM_UP)
	$(BIN)/pytest -n 4 --dist loadfile -m 'not long' $(ARGS)

# The workers take files in the order that tests/conftest.py gives them, the slowest first.
# Those in tests/long race real processes, so they run afterwards, with fewer workers.
test-long: $(READY)
	$(COMPILE)
	$(WARM_UP)
	$(PYTEST_LONG) -n 4 --ignore tests/long $(ARGS) $(ALLOW_NO_MATCH)
	$(PYTEST_LONG) -n 2 tests/long $(ARGS) $(ALLOW_NO_MATCH)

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

# As a constraint, the lock gives every version and hash. Its development tools are neither added nor removed.
$(RUNNABLE): pyproject.toml requirements.lock | $(UV)
	$(VENV)
	$(INSTALL) --compile-bytecode --require-hashes --constraint requirements.lock --requirement pyproject.toml
	$(INSTALL) --no-deps --editable .
	$(COMPILE)
	touch $@

$(READY): pyproject.toml requirements.lock | $(UV)
	$(VENV)
	$(UV) pip sync --quiet --compile-bytecode --python $(BIN)/python requirements.lock
	$(INSTALL) --no-deps --editable .
	$(COMPILE)
	touch $(RUNNABLE) $@
