PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: help install demo test test-install test-stack bench lint format

help:
	@echo "make install       create .venv from the lock"
	@echo "make demo          replay a generated trading day"
	@echo "make test          run the tests, on mock AWS"
	@echo "make test-install  run the demo from a built wheel and from a git URL"
	@echo "make bench         time midp beside pandas and DuckDB; BENCH=calc runs one part"
	@echo "make lint          ruff, mypy, cfn-lint and the import rules"
	@echo "make format        fix what ruff can"

install: $(INSTALLED)

$(UV):
	$(PYTHON) scripts/install_uv.py

$(INSTALLED): pyproject.toml uv.lock | $(UV)
	@echo "Installing into .venv ..." >&2
	@$(UV) sync --quiet --frozen --compile-bytecode \
		--python "$$($(PYTHON) -c 'import sys; print(sys.executable)')"
	@touch $@

demo: install
	@$(BIN)/midp demo

test: install
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

test-install: install
	$(BIN)/pytest --numprocesses=2 -m install

bench: install
	$(BIN)/python -m benchmarks $(BENCH)

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/cfn-lint template.yaml
	$(BIN)/lint-imports

format: install
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
