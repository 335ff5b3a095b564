PYTHON ?= python3
BIN := .venv/bin
COMPILED := $(shell find amr cython_kernels physics -name '*.pyx' -o -name '*.px[di]' -o -name '*.h') \
    numa/equations.pxd setup.py

.PHONY: run test test-all petsc learn validate bench lint build clean

run: build  ## the density current, and its picture
	$(BIN)/python -m numa runs/density_current.nml --overwrite
	$(BIN)/python -m numa plot output/density_current theta_perturbation

test: build .venv/tools  ## the quick tests, in under five minutes
	$(BIN)/python -m pytest -q -n auto --maxprocesses 8 -m "not slow and not validation"

test-all: build .venv/tools  ## the slow tests too, in under forty minutes
	$(BIN)/python -m pytest -q -n auto --maxprocesses 8

petsc: build  ## PETSc, for the ocean on several ranks; the first build takes half an hour
	@scripts/install-system-packages $(PYTHON) petsc
	scripts/install-petsc $(BIN)/pip

learn: build  ## Stable-Baselines3 and PyTorch, for `numa train`
	$(BIN)/pip install -q torch==2.13.0 "stable-baselines3>=2.4"

validate: build .venv/tools  ## long runs against published values; they remake docs/gallery.md
	$(BIN)/python -m pytest -n auto --maxprocesses 8 -m validation -rP

bench: build  ## speed and memory, beside other models
	$(BIN)/python -m benchmarks

lint: build .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH=$(BIN):$$PATH cython-lint $(filter %.pyx %.pxd %.pxi,$(COMPILED)) examples/*.pyx
	$(BIN)/mypy
	$(BIN)/lint-imports

build: .venv/kernels

clean:
	rm -rf .venv build
	find amr cython_kernels physics numa -name '*.so' -delete

.venv/numa: pyproject.toml
	@scripts/install-system-packages $(PYTHON)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q "setuptools>=70.1" "Cython>=3.1"
	$(BIN)/pip install -q --no-build-isolation -e ".[mpi]"
	@touch $@ .venv/kernels

.venv/kernels: $(COMPILED) | .venv/numa
	@test $@ -nt $(shell ls -t $(COMPILED) | head -1) || $(BIN)/python setup.py -q build_ext --inplace
	@touch $@

.venv/tools: .venv/numa
	$(BIN)/pip install -q $$($(BIN)/python -c 'import tomllib; \
	    print(*tomllib.load(open("pyproject.toml", "rb"))["dependency-groups"]["dev"])')
	@touch $@
