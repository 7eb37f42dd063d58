# Every target sets up .venv by itself. It needs Python 3.11 or later as $(PYTHON).
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt
export PATH := $(CURDIR)/$(BIN):$(PATH)
# uv should trust the certificates that the system trusts, as behind a company proxy.
export UV_SYSTEM_CERTS := 1

.PHONY: demo test test-slow test-oldest lab site preview book export check paper bench study pins

demo: .venv/library  ## LSIR and LSAVE on 24 million runs of a circuit
	$(BIN)/lsir demo

test: .venv/tools  ## every notebook under nbval, and tests/
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: .venv/tools  ## the long sweeps, the cluster, the installations and the browser
	$(BIN)/pytest -n 2 -m slow tests

# The tests that need none of the site's or the studies' tools, which want newer versions.
OLDEST_TESTS := bad_input cli cluster estimators evaluation extension few_runs fields formats inputs \
	invariance messy_runs misleading objects parameters processes provenance released routes saving tables

test-oldest: .venv/installer  ## the library's tests, on the lowest versions that settings.ini allows
	$(BIN)/python -m uv venv --quiet --clear --python $(BIN)/python .venv/oldest
	$(BIN)/python -m uv pip install --quiet --compile-bytecode --python .venv/oldest/bin/python \
		--resolution lowest-direct -e '.[sklearn,cli,parquet,dask]' \
		$(shell grep -E '^(pytest|pytest-xdist|hypothesis|beautifulsoup4|polars)==' constraints.txt)
	.venv/oldest/bin/python -m pytest -n 2 -o addopts=--dist=loadscope \
		$(wildcard $(OLDEST_TESTS:%=tests/test_%.py) $(OLDEST_TESTS:%=tests/*/test_%.py))

lab: .venv/tools  ## the tutorial in JupyterLab
	$(BIN)/jupyter lab nbs/index.ipynb

site: .venv/tools  ## the documentation, in _docs
	$(BIN)/python website/build.py

PAGE ?= nbs/index.ipynb
preview: .venv/tools  ## render one page, as in `make preview PAGE=nbs/07_lsir.ipynb`, and serve the site
	$(BIN)/python website/build.py --preview $(PAGE)

book: .venv/tools  ## the chapters, as _book/lsir_nb.pdf
	$(BIN)/python website/book.py

export: .venv/tools  ## format and clean the notebooks, and write lsir_nb from them
	$(BIN)/ruff format --quiet
	$(BIN)/nbdev-clean
	$(BIN)/nbdev-export

check: .venv/tools  ## ruff, mypy, the rules for imports, and that lsir_nb matches the notebooks
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/python tests/helpers/check_export.py

paper: .venv/tools  ## the paper's figures at full size
	$(BIN)/python benchmarks/run_paper.py

bench: .venv/tools  ## speed and memory, beside baselines
	$(BIN)/python benchmarks/benchmark.py

study: .venv/tools  ## how good the automatic choices are
	$(BIN)/python benchmarks/accuracy_study.py

pins: .venv/installer  ## choose the versions in constraints.txt afresh
	$(BIN)/python -m uv pip compile --quiet --upgrade --universal --python-version 3.11 \
		--no-header --no-annotate --extra dev setup.py -o constraints.txt

.venv/installer:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	touch $@

.venv/library: .venv/installer settings.ini constraints.txt
	$(INSTALL) -e .
	touch $@

.venv/tools: .venv/installer settings.ini constraints.txt
	$(INSTALL) -e '.[dev]'
	touch $@
