PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo install test test-neo4j lint bench constraints

demo: install
	$(BIN)/catalake serve --demo

install: .venv/.installed

# In the files' order: by their number of tests, the slowest would come last.
test: .venv/.installed-test
	$(BIN)/python -m compileall -q app
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder

# One process, since each would start and warm up a Neo4j of its own.
test-neo4j: .venv/.installed-test
	$(BIN)/pytest --neo4j

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# docs/performance.md has its needs. `make bench ARGS='--step 5000'` is a short one.
bench: .venv/.installed-test
	$(BIN)/python benchmarks/catalog.py $(ARGS)

# Run after changing a version in pyproject.toml.
constraints: install
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --all-extras --python-version 3.11 \
		--no-header --no-annotate pyproject.toml -o constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Catalake needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Catalake into .venv ..."
	$(INSTALL) -e .
	@touch $@

.venv/.installed-%: .venv/.installed
	$(INSTALL) -e '.[$*]'
	@touch $@
