# Each target does its own set-up: gfortran, a virtual environment, and the build.
PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
export PATH := $(BIN):$(PATH)

SOURCES := $(shell find pygslib_lite fortran parfiles -type f ! -name '*.pyc' ! -name '*.so') meson.build meson.options pyproject.toml
INSTALL := $(BIN)/python -m pip install --quiet --no-build-isolation -Cbuild-dir=build/make -Csetup-args=-Dchecked=true

.PHONY: demo test test-install wheel lint benchmark docs figures clean

demo: $(VENV)/package
	mkdir -p demo
	cd demo && $(BIN)/python ../parfiles/demo.py

test: $(VENV)/extra-test
	$(BIN)/python -m pytest -n auto --dist loadgroup

test-install: $(VENV)/extra-test $(VENV)/extra-wheel
	PYGSLIB_LITE_TEST_INSTALL=1 $(BIN)/python -m pytest tests/test_install.py

wheel: $(VENV)/extra-wheel
	rm -rf build/wheel
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir build/wheel .
	$(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl

lint: $(VENV)/extra-lint $(VENV)/extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/fortitude check fortran
	$(BIN)/mypy

benchmark: $(VENV)/extra-benchmark
	$(BIN)/python benchmarks/run.py

docs: $(VENV)/extra-docs
	$(BIN)/python docs/generate.py --text
	$(BIN)/sphinx-build --quiet --fail-on-warning --builder html --doctree-dir build/doctrees docs build/site
	@echo "Open build/site/index.html"

figures: $(VENV)/extra-docs
	$(BIN)/python docs/generate.py

clean:
	rm -rf $(VENV) build demo

$(VENV)/tools:
	sh scripts/ensure-compilers.sh
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'pip>=23.1' 'meson-python>=0.16' ninja 'numpy>=2.0'
	touch $@

$(VENV)/package: $(VENV)/tools $(SOURCES)
	@echo "Building the engine; the first time takes a minute or two."
	$(INSTALL) .
	touch $@

$(VENV)/extra-%: pyproject.toml | $(VENV)/package
	$(BIN)/python scripts/extra.py $* | $(BIN)/python -m pip install --quiet -r /dev/stdin
	touch $@
