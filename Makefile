PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench

run: .venv/installed-core
	$(BIN)/omwflo optimize iea37-cs4 --time-limit 20

test: .venv/installed-test
	$(BIN)/pytest --numprocesses auto

# mypy cannot follow the folder mapping in setup.py, so it reads an installed copy.
lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --target build/installed .
	cp -r run_scripts build/installed
	cd build/installed && ../../$(BIN)/mypy --config-file ../../pyproject.toml omwflo run_scripts

bench: .venv/installed-bench
	$(BIN)/python run_scripts/benchmark_speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	touch $@
