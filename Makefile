# The first Python on the PATH that is new enough and can make an environment.
PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python3.14 python3.15 python; do \
	$$name -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$name && break; done)
NO_PYTHON = $(error Found no Python 3.11 or later with venv. Install one, or name it: make PYTHON=PATH)
BIN := .venv/bin
INSTALLED := .venv/installed

# Every step of a run is a new Python, which would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: paper install test quick lint bench models series atlas

paper: $(INSTALLED)
	$(BIN)/aloha-sweep run sweeps/paper.yaml

install: $(INSTALLED)

# uv is several times quicker than pip, but does not read pip's settings for a mirror.
$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(or $(PYTHON),$(NO_PYTHON)) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e '.[test]' \
		|| $(BIN)/python -m pip install --quiet -c constraints.txt -e '.[test]'
	$(BIN)/python -m compileall -q workflow
	touch $@

# Four at a time, even on two cores: the cluster tests mostly wait. A file's tests share runs.
test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder

# The model and the reading of sweep files: nothing here starts Snakemake or dask.
quick: lint
	$(BIN)/python -m pytest --numprocesses 2 -m "not slow" tests/test_docstrings.py \
		$(addprefix tests/,api base network quantities receivers simulation) \
		$(addprefix tests/sweep/test_,sweep_files.py tiles.py variables.py)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# One group alone: make bench ONLY=kernels
bench: $(INSTALLED)
	$(BIN)/python -c 'import xyzpy' 2>/dev/null || $(BIN)/python -m pip install --quiet -c constraints.txt -e '.[bench]'
	$(BIN)/python -m tests.benchmarks $(ONLY)

# After a change to numerical code: stored cubes stay reusable if their numbers come out again.
models: $(INSTALLED)
	$(BIN)/python -m tests.release.renew

# The coefficients of the true unordered r above 20 packets.
series: $(INSTALLED)
	$(BIN)/python -m aloha_sweep.receivers.exact.unordered_fit

# Resumes if interrupted, and takes from the shipped atlas what today's model would give again.
atlas: $(INSTALLED)
	for name in atlas atlas_exact; do \
		$(BIN)/aloha-sweep run sweeps/$$name.yaml --no-report && \
		cp results/$$name/cube.nc results/$$name.part && \
		mv results/$$name.part results/precomputed/$$name.nc || exit 1; \
	done
