# Every target installs what it needs into .venv first.
PYTHON ?= python3
JOBS ?= 2
BIN := .venv/bin
CONFIGS := regression denoise pricing discretization rainfall budget robust subset

.PHONY: reproduce quick test stress lint bench refit reference

reproduce: .venv/installed
	$(BIN)/mixsubmod run $(CONFIGS:%=configs/%.yaml) --jobs $(JOBS)
	$(BIN)/mixsubmod plot

quick: .venv/installed
	$(BIN)/mixsubmod run configs/quick/*.yaml configs/budget.yaml configs/robust.yaml --out results/quick --jobs $(JOBS)
	$(BIN)/mixsubmod plot results/quick

test: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n $(JOBS)

stress: .venv/installed-dev
	$(BIN)/python -m tests.stress --jobs $(JOBS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# IMAGE and SALES name the two data files that the project does not hold; see docs/performance.md.
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.solvers $(if $(IMAGE),--image "$(IMAGE)")
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.extensions
	$(BIN)/python -m benchmarks.files $(if $(SALES),--retail "$(SALES)")
	$(BIN)/python -m benchmarks.runner

refit: .venv/installed
	$(BIN)/python -m mixsubmod.applications.pricing.refit $(if $(SALES),"$(SALES)")

reference: .venv/installed
	rm -rf results/reference
	$(BIN)/mixsubmod run $(CONFIGS:%=configs/%.yaml) --out results/reference --jobs 1
	$(BIN)/mixsubmod plot results/reference

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
