# Each target sets up all that it needs in .venv. Required: Python 3.11 or later and a C compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CYTHON := plpkit/_core.pyx $(wildcard plpkit/_kernels/*.pxi)
CORE := setup.py plpkit/_core.pyx $(wildcard plpkit/_kernels/*)
# The tests run side by side, so each keeps to one thread of linear algebra.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest
# Modules are byte-compiled on first use. pip would spend minutes on those that are never used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint test-browser test-install test-sanitizers wheel bench docs papers backtest calibration clean

demo: $(VENV)/has-report
	@$(BIN)/python docs/demo.py
	@echo
	@$(BIN)/plpkit analyze --dataset crow --html build/crow-report.html

test: lint
	$(PYTEST) -q -n auto --dist worksteal

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy

# Needs Chromium and its driver: on Debian, the packages chromium and chromium-driver.
test-browser: $(VENV)/has-dev $(VENV)/has-browser
	$(PYTEST) -q tests/browser

# Installs the last commit as a source package, a wheel and a git URL.
test-install: $(VENV)/has-dev $(VENV)/has-wheel
	$(PYTEST) -q -n auto tests/install

# Needs GCC on Linux. The instrumented core is built in a copy, which the tests then run in.
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
test-sanitizers: $(VENV)/has-dev
	rm -rf build/sanitized && mkdir -p build/sanitized/checkout
	git ls-files --cached --others --exclude-standard | tar -cf - -T - | tar -xf - -C build/sanitized/checkout
	ln -s $(abspath ../shared) build/sanitized/shared
	cd build/sanitized/checkout && CFLAGS="$(SANITIZE) -fno-wrapv -g" LDFLAGS="$(SANITIZE)" \
		$(abspath $(BIN))/python setup.py -q build_ext --inplace
	cd build/sanitized/checkout && OMP_NUM_THREADS=1 PYTHONPATH=$$PWD ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/pytest -q -n auto --dist worksteal --capture=sys

# A Linux wheel for this Python, built from the source package. cibuildwheel builds the full set.
wheel: $(VENV)/has-wheel
	rm -rf build/wheel && $(BIN)/python -m build --quiet --outdir build/wheel
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/auditwheel repair --strip -w dist build/wheel/*.whl

bench: $(VENV)/has-bench
	$(BIN)/pytest -q benchmarks --benchmark-quiet --benchmark-min-rounds=2
	$(BIN)/python -m benchmarks.scaling

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build -q -W docs build/docs

papers: $(VENV)/has-report
	$(BIN)/python -m docs.studies.papers

backtest: $(VENV)/has-report
	$(BIN)/python -m docs.studies.backtests
	$(BIN)/python -m docs.studies.planner_backtests
	$(BIN)/python -m docs.studies.registers

calibration: $(VENV)/has-report
	$(BIN)/python -m docs.studies.sizes
	$(BIN)/python -m docs.studies.defaults
	$(BIN)/python -m docs.studies.coverage
	$(BIN)/python -m docs.studies.fleets
	$(BIN)/python -m docs.studies.growth
	$(BIN)/python -m docs.studies.planner
	$(BIN)/python -m docs.studies.proportional
	$(BIN)/python -m docs.studies.misses
	$(BIN)/python -m docs.studies.missing

clean:
	rm -rf $(VENV) build dist *.egg-info plpkit/_core.*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml $(CORE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable ".[$*]"
	@mkdir -p build && touch $@
