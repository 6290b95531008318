# Each target creates .venv and installs what it needs. Choose the interpreter with
# `make demo PYTHON=python3.12`.
PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/python -m pytest -n 2 --dist worksteal

# `make quick` runs these tests, from the conic core up to the tables, less the slow files in them.
QUICK := conic model operators methods theory project/test_imports.py project/test_docstrings.py \
	study/test_tables.py study/test_problem_files.py
SLOW := operators/test_growth_soundness.py operators/test_sharpness.py operators/test_random_models.py \
	methods/test_defaults.py methods/test_runs_in_norms.py methods/test_measured_rules.py \
	conic/test_planted_faces.py model/test_axes.py model/test_limits.py model/test_no_minimum.py

.PHONY: demo lint quick test docs bench

demo: .venv/installed-core
	$(BIN)/python examples/demo.py

lint: .venv/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

quick: lint
	$(PYTEST) --quiet $(QUICK:%=tests/%) $(SLOW:%=--ignore=tests/%)

test: lint
	$(PYTEST)

docs: .venv/installed-docs
	$(ONE_THREAD) $(BIN)/python -m docs.site

bench: .venv/installed-bench
	$(ONE_THREAD) $(BIN)/python -m benchmarks.speed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one, as in: make demo PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# A stamp file records each finished install, so pip runs again only when pyproject.toml changes.
.venv/installed-core .venv/installed-test .venv/installed-docs .venv/installed-bench: .venv/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv. The first time, this takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter-out core,$*),[$*])"
	@touch $@ .venv/installed-core
