# Every target sets up what it needs: a virtual environment with the pinned versions.
PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
RUNNABLE := $(VENV)/runnable
READY := $(VENV)/ready
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint requirements.lock --editable
PYTEST := $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: demo test evidence quick regress bench docs lint lock clean

# pip has compiled nothing, so let Python keep the few modules that it loads.
demo: export PYTHONDONTWRITEBYTECODE :=
demo: $(RUNNABLE)
	mkdir -p build/demo
	$(BIN)/cabsig generate alsen --kk 1 --sg 3 --amperes 0.15 --traction ac --seconds 10 \
		-o build/demo/alsen.wav
	$(BIN)/cabsig decode build/demo/alsen.wav --engine rtl
	$(BIN)/cabsig run approaching-red --engine rtl --report build/demo/trip.html

test: lint
	$(PYTEST) -m "not evidence"

evidence: $(READY)
	$(PYTEST) -m evidence

quick: lint
	$(PYTEST) -m "not slow and not evidence" tests

regress: $(READY)
	mkdir -p build
	$(BIN)/cabsig regress --junit build/regress.xml

bench: $(READY)
	$(BIN)/python benchmarks/speed.py $(ROWS)

docs: $(READY)
	$(BIN)/mkdocs build --strict

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Only what the command needs.
$(RUNNABLE): pyproject.toml requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

# Every extra too. compileall uses all cores, and fails on files that are not meant to be imported.
$(READY): pyproject.toml requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) ".[cluster,docs,fpga,test]"
	-$(BIN)/python -W ignore -m compileall -qq -j 0 $(VENV)/lib
	touch $(RUNNABLE) $@

# After changing a dependency in pyproject.toml: pins what is installed.
lock: $(READY)
	$(BIN)/pip freeze --exclude-editable > requirements.lock
	touch $(RUNNABLE) $(READY)

clean:
	rm -rf build $(VENV) *.egg-info
