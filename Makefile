PYTHON ?= python3
BIN := .venv/bin
STUBS := .venv/micropython-stubs

.PHONY: demo test lint

demo: .venv/installed
	$(BIN)/stubble demo

# Four at once even on two cores, since many tests wait on a board or a server.
test: .venv/installed-dev
	$(BIN)/pytest -n 4 --dist worksteal

lint: .venv/installed-dev $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

# In a folder of their own: they shadow the standard library's stubs.
$(STUBS): | $(BIN)/python
	$(BIN)/pip install --quiet --target $@ 'micropython-rp2-rpi-pico-w-stubs==1.29.*'
