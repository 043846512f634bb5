PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.installed

.PHONY: all quick setup test test-deployment lint lock

all: $(READY)
	$(BIN)/snakemake --cores $(CORES) all

quick: $(READY)
	$(BIN)/snakemake --cores $(CORES) all --configfile config/quick.yaml

setup: $(READY)

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# Builds fresh environments, so unlike `test` it needs the package index.
test-deployment: $(READY)
	$(BIN)/pytest --numprocesses 2 tests/deployment

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# Needs uv. One lock serves every platform and every Python from 3.11 on.
lock:
	uv pip compile pyproject.toml --extra workflow --group dev --universal \
		--python-version 3.11 --no-header --no-annotate --quiet --output-file envs/requirements.lock

$(READY): envs/requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps --requirement envs/requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
