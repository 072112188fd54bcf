# Every target sets up what it needs: a virtual environment with the pinned versions.
PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
READY := $(VENV)/ready
PYTEST := $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: demo test evidence quick regress bench docs lint lock clean

demo: $(READY)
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
	$(BIN)/python benchmarks/speed.py

docs: $(READY)
	$(BIN)/mkdocs build --strict

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(READY): pyproject.toml requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[cluster,docs,fpga,test]"
	touch $@

# After changing a dependency in pyproject.toml: pins what is installed.
lock: $(READY)
	$(BIN)/pip freeze --exclude-editable > requirements.lock
	touch $(READY)

clean:
	rm -rf build $(VENV) *.egg-info
