PYTHON ?= python3
MODEL ?= business_cycle
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-slow lint docs notebook
run: .venv/installed
	@$(BIN)/asymlin verify "$(MODEL)"

# Many tests start Python anew, so bytecode is kept. So is freed memory, which arrays soon need again.
test test-slow: export PYTHONDONTWRITEBYTECODE =
test test-slow: export MALLOC_TRIM_THRESHOLD_ = 500000000
test test-slow: export MALLOC_MMAP_THRESHOLD_ = 30000000

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy asymlin
	$(BIN)/lint-imports

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

notebook: .venv/installed-docs
	$(BIN)/python docs/notebook.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "asymlin needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[docs]"
	@touch $@ .venv/installed
