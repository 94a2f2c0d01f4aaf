PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint typecheck bench docs site

demo: .venv/installed
	$(BIN)/d2dsim run demo --baseline lru

test: .venv/installed-test
	$(BIN)/pytest -n auto

lint: .venv/installed-dev typecheck
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setup.cfg's package_dir, so it checks a copy laid out as it is installed.
typecheck: .venv/installed-dev
	@tree=$$(mktemp -d) && cp -r framework $$tree/d2dsim && \
	cp -r modules plugins scenarios tools $$tree/d2dsim && cd $$tree && mv d2dsim/tools/testing d2dsim/tools/learning d2dsim && \
	$(CURDIR)/$(BIN)/mypy --config-file $(CURDIR)/pyproject.toml --cache-dir $(CURDIR)/.mypy_cache d2dsim; \
	status=$$?; rm -rf $$tree; exit $$status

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
