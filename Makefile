PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml CMakeLists.txt $(shell find kernels service clients -type f -not -path '*/__pycache__/*')
# The tests run against a real wheel. Keeping its build folder makes each later install incremental.
INSTALL := $(BIN)/python -m pip install --quiet --no-build-isolation --config-settings=build-dir=build/{wheel_tag}

.PHONY: demo test benchmark clean

demo: $(VENV)/installed
	$(BIN)/python examples/demo.py

test: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q --numprocesses auto --dist loadfile

benchmark: $(VENV)/installed-dev
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf $(VENV) build

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip scikit-build-core nanobind cmake ninja
	touch $@

$(VENV)/installed: $(VENV)/created $(SOURCES)
	$(INSTALL) .
	touch $@

$(VENV)/installed-dev: $(VENV)/created $(SOURCES)
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/installed
