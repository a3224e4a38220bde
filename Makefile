# Each target does its own set-up: gfortran, a virtual environment, and the build.
PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
export PATH := $(BIN):$(PATH)

SOURCES := $(shell find pygslib_lite fortran parfiles -type f ! -name '*.pyc' ! -name '*.so') meson.build meson.options pyproject.toml
INSTALL := $(BIN)/python -m pip install --quiet --no-build-isolation -Cbuild-dir=build/make -Csetup-args=-Dchecked=true
WHEEL_SOURCES := $(SOURCES) README.md LICENSE NOTICE
CROSS_SCRIPTS := $(addprefix scripts/windows/,build-wheel.sh cross.ini build-details.json)
WINE_SCRIPTS := $(addprefix scripts/windows/,set-up-wine.sh patch_for_wine.py complex_parts.c coarse_clock.py)

.PHONY: demo test test-install test-windows wheel wheels lint benchmark docs figures clean

demo: $(VENV)/package
	mkdir -p demo
	cd demo && $(BIN)/python ../parfiles/demo.py

test: $(VENV)/extra-test
	$(BIN)/python -m pytest -n auto --dist loadgroup

# These tests install the package themselves, so they do without conftest.py and the settings that import it.
test-install: dist/.linux
	PYGSLIB_LITE_TEST_INSTALL=1 $(BIN)/pytest --noconftest -o filterwarnings= tests/test_install.py

WINDOWS_TESTS ?= tests/windows tests/test_cases.py tests/engine
test-windows: dist/.windows build/windows/wine/ready
	sh scripts/windows/wine-python.sh -m pip install --quiet --no-index --no-deps --force-reinstall \
		--no-warn-script-location dist/*-win_amd64.whl
	sh scripts/windows/wine-python.sh -P -m pytest -p no:cacheprovider $(WINDOWS_TESTS)

wheel: dist/.linux

wheels: dist/.linux dist/.windows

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
	$(BIN)/python -m pip install --quiet 'pip>=23.1' 'meson-python>=0.18' ninja 'numpy>=2.0'
	touch $@

$(VENV)/package: $(VENV)/tools $(SOURCES)
	@echo "Building the engine; the first time takes a minute or two."
	$(INSTALL) .
	touch $@

dist/.linux: $(VENV)/wheel-tools $(WHEEL_SOURCES)
	rm -rf build/wheel dist/*linux*.whl
	$(BIN)/python -m pip wheel --quiet --no-deps --no-build-isolation -Cbuild-dir=build/linux --wheel-dir build/wheel .
	$(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl
	touch $@

dist/.windows: build/windows/python/ready $(WHEEL_SOURCES) $(CROSS_SCRIPTS)
	sh scripts/ensure-debian-packages.sh gfortran-mingw-w64-x86-64-posix gcc-mingw-w64-x86-64-posix
	sh scripts/windows/build-wheel.sh
	touch $@

build/windows/python/ready: scripts/windows/fetch-python.sh | $(VENV)/wheel-tools
	sh scripts/windows/fetch-python.sh
	touch $@

build/windows/wine/ready: build/windows/python/ready pyproject.toml $(WINE_SCRIPTS)
	sh scripts/ensure-debian-packages.sh wine wine64 gcc-mingw-w64-x86-64-posix
	sh scripts/windows/set-up-wine.sh
	touch $@

# Unlike the other extras, this one needs no engine in the environment.
$(VENV)/wheel-tools: pyproject.toml $(VENV)/tools
	$(BIN)/python scripts/extra.py wheel | $(BIN)/python -m pip install --quiet -r /dev/stdin
	touch $@

$(VENV)/extra-%: pyproject.toml | $(VENV)/package
	$(BIN)/python scripts/extra.py $* | $(BIN)/python -m pip install --quiet -r /dev/stdin
	touch $@
