PYTHON ?= python3
PORT ?= 8000
VENV ?= .venv
BIN := $(VENV)/bin
SHARED_OUT := -n auto --maxprocesses 4 --dist loadfile

# The tests start many processes, which would each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run quick test test-lowest lint bench constraints

run: $(VENV)/has-run
	$(BIN)/wearplan serve --demo --port $(PORT)

quick: $(VENV)/has-dev
	$(BIN)/pytest $(SHARED_OUT) -m "not slow" $(ARGS)

test: $(VENV)/has-dev
	$(BIN)/pytest $(SHARED_OUT) --no-loadscope-reorder $(ARGS)

# The tests on the lowest versions that pyproject.toml allows, in an environment of their own. It needs uv.
test-lowest:
	uv venv --quiet --clear --seed --python $(PYTHON) $(VENV)-lowest
	uv pip compile pyproject.toml --python $(VENV)-lowest --resolution lowest-direct --quiet \
		-o $(VENV)-lowest/lowest.txt
	uv pip install --python $(VENV)-lowest --quiet -r $(VENV)-lowest/lowest.txt -e '.[dev]'
	$(VENV)-lowest/bin/pytest $(SHARED_OUT) --no-loadscope-reorder $(ARGS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-dev $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

# Pins every dependency again. It needs uv.
constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Wearplan needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e '.$(if $(filter run,$*),,[$*])'
	@touch $@
