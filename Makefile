PYTHON ?= python3
BIN := .venv/bin
# Packages are installed uncompiled. Without bytecode, each process would compile all its imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-oldest lint docs bench benchmarks

run: .venv/installed-core
	$(BIN)/omwflo optimize iea37-cs4 --time-limit 20

test: .venv/installed-test
	$(BIN)/pytest --numprocesses auto

# The oldest OpenMDAO that omwflo supports is the one that TopFarm and Ard install. Its extra "doe"
# is another package than that of later versions. The oldest numba needs an older NumPy.
# The methods that are left out use nothing of either that anneal and wec do not.
test-oldest: .venv/installed-test
	$(BIN)/pip install --quiet --upgrade --no-deps --target .venv/oldest openmdao==3.44.0 pyDOE3 \
		numba==0.61.0 "llvmlite==0.44.*" "numpy==2.1.*"
	PYTHONPATH=.venv/oldest NUMBA_CACHE_DIR=$(CURDIR)/.venv/oldest-kernels \
		$(BIN)/pytest --numprocesses auto tests/components/test_components.py \
		tests/drivers/test_driver_contract.py -k "not (adremog or cmaes or debo or dpa or gagb or gps or [pg)"

# mypy and import-linter cannot follow the folder mapping in setup.py, so they read an installed copy.
lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lib build/installed
	$(BIN)/pip install --quiet --no-deps --target build/installed .
	cp -r run_scripts build/installed
	cd build/installed && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache
	cd build/installed && ../../$(BIN)/mypy --config-file ../../pyproject.toml omwflo run_scripts

bench: .venv/installed-bench
	$(BIN)/python run_scripts/benchmark_speed.py

# TopFarm holds OpenMDAO back, so the peers get an environment of their own.
# TABLES="speed scale" measures only those. SOURCES="740-10=PATH pywake=PATH" names clones.
benchmarks: .venv/peers/installed
	.venv/peers/bin/python run_scripts/benchmark_all.py $(TABLES) $(addprefix --source ,$(SOURCES))

.venv/peers/installed: pyproject.toml setup.py | $(BIN)/python
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet --editable ".[peers,cables]"
	touch $@

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable ".$(if $(filter core,$*),,[$*])"
	touch $@
