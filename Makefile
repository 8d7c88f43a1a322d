# Every target installs what it needs into .venv first.
CHOSEN_PYTHON := $(PYTHON)
PYTHON ?= python3
JOBS ?= 2
TESTS ?= tests
BIN := .venv/bin
CONFIGS := regression denoise pricing discretization rainfall budget robust subset lifted-grid

.PHONY: reproduce quick suite test test-lowest test-newest test-backends stress lint docs bench refit reference

reproduce: .venv/installed
	$(BIN)/mixsubmod run $(CONFIGS:%=configs/%.yaml) --jobs $(JOBS)
	$(BIN)/mixsubmod plot

quick: .venv/installed
	$(BIN)/mixsubmod run configs/quick/*.yaml configs/budget.yaml configs/robust.yaml --out results/quick --jobs $(JOBS)
	$(BIN)/mixsubmod plot results/quick

# SOLVER=mine.py:solve adds a solver. A failed run, which is exit status 1, is a result and goes into the report.
suite: .venv/installed-miqp
	$(BIN)/mixsubmod compile
	$(BIN)/mixsubmod run suite --out results/suite --jobs $(JOBS) $(SOLVER:%=--add-solver %) || [ $$? -eq 1 ]
	$(BIN)/mixsubmod report results/suite

test: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n $(JOBS) $(TESTS)

# The next three make an environment afresh under .venvs, and run TESTS in it.
define test_in
	$(BIN)/uv venv --quiet --clear --no-python-downloads --python "$(1)" .venvs/$@
	$(BIN)/uv pip install --quiet --python .venvs/$@ --editable '.[test]' $(2)
	@echo "$@: $$(.venvs/$@/bin/python --version), with" \
		$$($(BIN)/uv pip freeze --quiet --python .venvs/$@ | grep -E '^(numpy|scipy|numba|pandas|cvxpy)==')
	OMP_NUM_THREADS=1 NUMBA_CACHE_DIR="$(CURDIR)/.venvs/$@/numba" \
		.venvs/$@/bin/pytest -q -p no:cacheprovider -n $(JOBS) $(TESTS)
endef

# Each `name>=version` of pyproject.toml, at exactly that version.
test-lowest: $(BIN)/uv
	mkdir -p .venvs
	sed -nE 's/.*"([A-Za-z0-9_.-]+)(\[[a-z,]*\])?>=([0-9.]+)".*/\1==\3/p' pyproject.toml >.venvs/floors.txt
	$(call test_in,$(or $(CHOSEN_PYTHON),$(shell $(BIN)/python .ci/find_python.py oldest)),--constraints .venvs/floors.txt)

test-newest: $(BIN)/uv
	$(call test_in,$(or $(CHOSEN_PYTHON),$(shell $(BIN)/python .ci/find_python.py newest)))

# The free editions of the commercial mixed-integer solvers, each under its vendor's licence.
test-backends: TESTS = tests/solvers/mip
test-backends: $(BIN)/uv
	$(call test_in,$(BIN)/python,cplex gurobipy xpress coptpy)

stress: .venv/installed-dev
	$(BIN)/python -m tests.stress --jobs $(JOBS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# IMAGE, SALES, MOTION and DATA name data that the project does not hold; see docs/performance.md.
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.solvers $(if $(IMAGE),--image "$(IMAGE)")
	$(BIN)/python -m benchmarks.series
	$(BIN)/python -m benchmarks.banded $(if $(MOTION),--accelerometer "$(MOTION)")
	$(BIN)/python -m benchmarks.images
	$(BIN)/python -m benchmarks.fields $(if $(IMAGE),--picture "$(IMAGE)")
	$(BIN)/python -m benchmarks.set_functions
	$(BIN)/python -m benchmarks.first_run
	$(BIN)/python -m benchmarks.verification
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.extensions
	$(BIN)/python -m benchmarks.files $(if $(SALES),--retail "$(SALES)")
	$(BIN)/python -m benchmarks.pricing_speed $(if $(SALES),--retail "$(SALES)")
	$(BIN)/python -m benchmarks.runner
	$(BIN)/python -m benchmarks.selection
	$(BIN)/python benchmarks/peaks.py speed
	$(BIN)/python -m benchmarks.glm
	$(BIN)/python -m benchmarks.subset $(if $(DATA),--data "$(DATA)")

refit: .venv/installed
	$(BIN)/python -m mixsubmod.applications.pricing.refit $(if $(SALES),"$(SALES)")

reference: .venv/installed
	rm -rf results/reference
	$(BIN)/mixsubmod run $(CONFIGS:%=configs/%.yaml) --out results/reference --jobs 1
	$(BIN)/mixsubmod plot results/reference

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-miqp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[miqp]'
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed .venv/installed-miqp
