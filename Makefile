PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.installed
TOOLS := .venv/.tools
SHELL := bash
.SHELLFLAGS := -o pipefail -c
# Containers often set this, and then each of some hundred short jobs compiles the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: all quick setup test coverage test-deployment lint lock docs figures

all: $(READY)
	@$(call build)

quick: $(READY)
	@$(call build,--configfile config/quick.yaml)

# Shows every tenth of the progress. The rest goes to the log, whose end is shown on a failure.
define build
mkdir -p logs; echo "Building every report. The details go to logs/make.log."; \
$(BIN)/snakemake --cores $(CORES) all $(1) 2>&1 | tee logs/make.log | { \
	shown=-1; while read -r line; do \
		if [[ $$line =~ steps\ \(([0-9]+)%\)\ done ]] && (( BASH_REMATCH[1] / 10 > shown )); then \
			shown=$$((BASH_REMATCH[1] / 10)); echo "$$line"; \
		fi; \
	done; \
} || { tail -n 40 logs/make.log; exit 1; }; \
echo "Open reports/index.html"
endef

setup: $(TOOLS)

# The two processes fill the cores, so further threads would only wait for each other.
# The workflow's tests go first: they are the longest, and compile the kernels with no tracer on.
test: $(TOOLS)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile \
		--no-loadscope-reorder $(if $(COVERAGE),--cov)

# The same tests. Lists the lines that they miss, and fails below the floor in pyproject.toml.
coverage:
	@$(MAKE) --no-print-directory test COVERAGE=1

# Builds fresh environments, so unlike `test` it needs the package index.
test-deployment: $(TOOLS)
	$(BIN)/pytest --numprocesses 2 tests/deployment

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: $(TOOLS)
	$(BIN)/mkdocs build --strict --quiet
	@echo "Open site/index.html. Its search needs a server, such as: $(BIN)/mkdocs serve"

# After a benchmark has run: the manual's tables, figures and pictures follow its results.
figures: $(TOOLS)
	$(BIN)/python benchmarks/manual

# Needs uv. One set of pins serves every platform and every Python from 3.11 on.
lock: $(TOOLS)
	cat envs/*.lock > .venv/pins.txt
	uv pip compile pyproject.toml --extra workflow --group dev --universal \
		--python-version 3.11 --no-header --no-annotate --quiet --output-file .venv/pins.txt
	$(BIN)/pip install --quiet --no-deps --requirement .venv/pins.txt
	$(BIN)/python envs/split_lock.py .venv/pins.txt

$(READY): envs/requirements.lock pyproject.toml
	@echo "Installing into .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --quiet --no-deps --requirement envs/requirements.lock
	@$(BIN)/pip install --quiet --quiet --no-deps --no-build-isolation --editable .
	@touch $@

$(TOOLS): $(READY) envs/development.lock
	$(BIN)/pip install --quiet --no-deps --requirement envs/development.lock
	touch $@
