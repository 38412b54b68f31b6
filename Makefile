PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: demo check test lint plugin bench figures screenshots clean

demo: .venv/core
	mkdir -p build/demo
	$(BIN)/wardrop run resources/examples/city.json --output build/demo/city.gpkg --plot --report --overwrite

check: lint .venv/test
	$(PYTEST) -m "not slow"

test: .venv/test
	$(PYTEST)

# mypy and the import linter take the package's name from its folder, so they get a link called wardrop.
lint: .venv/lint .venv/qt6
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/bandit --quiet --recursive __init__.py core gui
	$(BIN)/python tools/check_qt6_names.py .venv/qt6
	named=$$(mktemp -d) && trap 'rm -r "$$named"' EXIT && ln -s "$(CURDIR)" "$$named/wardrop" && cd "$$named" && \
	wardrop/$(BIN)/mypy --cache-dir "$(CURDIR)/build/mypy" --config-file wardrop/pyproject.toml wardrop/__init__.py wardrop/core wardrop/gui && \
	wardrop/$(BIN)/lint-imports --no-cache wardrop/pyproject.toml

plugin:
	$(PYTHON) tools/build_plugin.py

bench: .venv/core .venv-bench/peers
	$(BIN)/python tools/bench/main.py $(CASES)

figures: .venv/core
	$(BIN)/python tools/paper_figures.py

screenshots:
	$(PYTHON) tools/screenshots/take.py

clean:
	rm -rf .venv .venv-bench build dist

.venv/core: pyproject.toml resources/requirements.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/test .venv/lint: .venv/core
	$(INSTALL) --editable ".[$(@F)]"
	touch $@

# Only the declarations of these two are read, so they stay off the environment's path.
.venv/qt6: .venv/core
	$(INSTALL) --upgrade --no-deps --target $@ PyQt6 qgis-stubs
	touch $@

# The peers pin packages of their own, so they get their own environment.
.venv-bench/peers: tools/bench/peers.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@
