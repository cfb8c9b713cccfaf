PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(wildcard cext/*) pyproject.toml

.PHONY: demo test lint clean

demo: .venv/with-demo
	@$(BIN)/edgewatch demo

test: .venv/with-test
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/with-lint .venv/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# One stamp per extra. A changed kernel makes it stale, which compiles the kernels again.
.venv/with-%: $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

clean:
	rm -rf .venv build dist agent/*.egg-info agent/edgewatch/*.so
