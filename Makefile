PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint typecheck tree bench docs site

demo: .venv/installed
	$(BIN)/d2dsim run demo --baseline lru

# Each worker has one core, which numpy's own threads would only contend for.
test: .venv/installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: .venv/installed-dev typecheck
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/tree && $(CURDIR)/$(BIN)/lint-imports --no-cache --no-logo $(CURDIR)/pyproject.toml

typecheck: .venv/installed-dev tree
	cd build/tree && $(CURDIR)/$(BIN)/mypy --config-file $(CURDIR)/pyproject.toml --cache-dir $(CURDIR)/.mypy_cache d2dsim

# mypy and import-linter cannot follow setup.cfg's package_dir, so they get a copy as it is installed.
tree:
	@rm -rf build/tree && mkdir -p build/tree && cp -r framework build/tree/d2dsim
	@cp -r modules plugins scenarios tools build/tree/d2dsim
	@cd build/tree/d2dsim && mv tools/testing tools/learning .

bench: .venv/installed-test
	$(BIN)/python benchmarks/run.py

docs: .venv/installed-test
	$(BIN)/python docs/generate.py

site: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/site

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: setup.cfg | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/installed-%: setup.cfg | $(BIN)/python
	$(INSTALL) -e ".[$*]"
	@touch $@
