# Every target sets up what it needs, in .venv, from the pinned versions in requirements/.
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
UV := $(BIN)/uv

.PHONY: run install test test-slow test-browser lint format test-cluster test-install
.PHONY: docs examples bench schema pins

run: install
	$(BIN)/snakemake --cores $(CORES)

install: .venv/installed

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow"

test-slow: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m slow

# Needs Chromium or Chrome on PATH.
test-browser: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile tests/explorer/browser

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/lint-imports --no-cache

format: install
	$(BIN)/ruff check --fix --quiet --select I .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow

# Needs root, and the Debian packages in tests/cluster/packages.txt.
test-cluster: .venv-cluster/installed
	tests/cluster/with-slurm.sh .venv-cluster/bin/pytest tests/cluster -m "not accounting"
	tests/cluster/with-slurm.sh --accounting .venv-cluster/bin/pytest tests/cluster -m accounting

test-install: install
	$(BIN)/pytest --numprocesses 2 tests/packaging

# Any warning fails the build, and a broken link is one.
docs: install
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --doctree-dir .sphinx_cache docs site

# Runs the manual's examples, and renews their output and pictures. Needs Chromium or Chrome on PATH.
examples: install
	$(BIN)/python -m tools.manual $(PAGES)

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks

schema: install
	$(BIN)/python -c "import json; from kinetic.plan.schema import ConfigSchema; \
	print(json.dumps(ConfigSchema.model_json_schema(), indent=2))" \
	> workflow/schemas/config.schema.json

# Resolves the pins again, for every supported Python. Add UPGRADE=--upgrade for newer versions.
PIN = $(UV) pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--fork-strategy fewest --no-header --no-annotate $(UPGRADE)
pins:
	$(PIN) --group dev --output-file requirements/dev.txt
	$(PIN) --group cluster --constraints requirements/dev.txt --output-file requirements/cluster.txt
	$(PIN) --group bench --constraints requirements/dev.txt --output-file requirements/bench.txt

define environment
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
	'kinetic needs Python 3.11 or later: try make PYTHON=python3.11')"
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -qq --no-deps --requirement $< --editable .
	touch $@
endef

.venv/installed: requirements/dev.txt pyproject.toml
	$(environment)

# Apart from .venv: Slurm's plugin calls `scontrol` on import, and the peers are for benchmarks only.
.venv-%/installed: requirements/%.txt pyproject.toml
	$(environment)
