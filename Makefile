PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
GRAFANA := $(if $(shell command -v npm),$(VENV)/grafana-npm/.installed)
NODE_OPCUA := $(if $(shell command -v npm),$(VENV)/node-opcua/.installed)

.PHONY: demo test test-long mutation lint bench bench-more docs site compiled

demo: $(VENV)/.installed
	$(BIN)/h2bench run station

test: $(VENV)/.installed-dev $(GRAFANA) compiled
	$(BIN)/pytest -n 2 --dist worksteal

test-long: $(VENV)/.installed-dev $(GRAFANA) $(NODE_OPCUA) compiled
	$(BIN)/pytest -n 2 tests/properties --hypothesis-profile=long
	$(BIN)/pytest -n 2 --dist worksteal -m long

mutation: $(VENV)/.installed-mutation compiled
	$(BIN)/python -m tests.mutation $(ONLY)

# The tests start a thousand processes, and Python may be set not to keep bytecode.
compiled: | $(BIN)/python
	@$(BIN)/python -m compileall -q bench can_bus mpc plc_emulator

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev compiled
	$(BIN)/python -m benchmarks

bench-more: $(VENV)/.installed-dev compiled
	$(BIN)/python -m benchmarks.can_timing
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.watching
	$(BIN)/python -m benchmarks.plants
	$(BIN)/python -m benchmarks.dispatch
	$(BIN)/python -m benchmarks.false_alarms

docs: $(VENV)/.installed-dev
	$(BIN)/python -m docs.generate
	$(BIN)/python -m bench.results.influx.dashboards

site: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "h2bench needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-mutation: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[mutation]'
	@touch $@ $(VENV)/.installed

# Grafana's own schema and data code, in the version of the compose file.
$(VENV)/grafana-npm/.installed: grafana/compose.yaml | $(BIN)/python
	version=$$(sed -n 's|.*grafana/grafana:||p' $<) && \
	npm install --silent --no-package-lock --ignore-scripts --prefix $(@D) typescript@5 jsdom@24 \
		@grafana/schema@$$version @grafana/data@$$version
	@touch $@

# An OPC UA client that shares no code with the server. Later versions need Node.js 22.
$(VENV)/node-opcua/.installed: | $(BIN)/python
	npm install --silent --no-package-lock --ignore-scripts --prefix $(@D) node-opcua-client@2.182.2
	@touch $@
