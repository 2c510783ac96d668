# Needs Python 3.11 or later. To choose one: make PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1

.PHONY: install preview paper studies test test-slow test-slurm lint bench

install: $(READY)

preview: $(READY)
	$(BIN)/snakemake --cores all --config replications=200

paper: $(READY)
	$(BIN)/snakemake --cores all

studies: $(READY)
	$(BIN)/snakemake --cores all --configfile config/beyond.yaml

test: $(READY)
	$(ONE_THREAD) $(BIN)/python -m pytest -n 2

test-slow: $(READY)
	$(ONE_THREAD) $(BIN)/python -m pytest -m slow

test-slurm: $(READY)
	$(ONE_THREAD) bash tests/slurm/with-slurm $(BIN)/python -m pytest -m slurm tests/pipeline/test_cluster.py

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy src
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && $(BIN)/snakemake --lint --directory "$$folder"

bench: $(READY)
	$(BIN)/python benchmarks/run.py

$(READY): requirements.txt pyproject.toml
	@test -x $(BIN)/pip || $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "hdsim needs Python 3.11 or later, and $(PYTHON) is not. Name one: make PYTHON=python3.11" >&2; \
		exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@
