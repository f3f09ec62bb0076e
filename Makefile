PYTHON ?= python3
BIN := .venv/bin
CPP_FILES = $(shell find src -name '*.cpp' -o -name '*.hpp')
# Prints the requirements that pyproject.toml lists for building, for running and for some extras.
REQUIREMENTS = $(BIN)/python -c 'import sys, tomllib; \
	file = tomllib.load(open("pyproject.toml", "rb")); project = file["project"]; \
	extras = [item for name in sys.argv[1:] for item in project["optional-dependencies"][name]]; \
	print(*file["build-system"]["requires"], "cmake", "ninja", *project["dependencies"], *extras, \
	sep="\n")'
# uv is ten times faster than pip, but does not see packages that an environment borrows from
# another, so it serves only an environment that was made here.
INSTALL = { test -f .venv/use-uv && $(BIN)/uv pip install --quiet --python $(BIN)/python -r $@.txt; } \
	|| $(BIN)/python -m pip install --quiet --no-compile -r $@.txt
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile
# Packages are installed without bytecode: unless Python may keep it, every process compiles them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: build demo test test-slow lint format bench bench-quick sanitize sanitize-address \
	sanitize-thread check-packages clean

build: .venv/built

demo: build
	$(BIN)/strucchg replicate all --out out

test: build .venv/dev-tools
	$(PYTEST)

test-slow: build .venv/dev-tools
	$(PYTEST) -m slow

lint: .venv/dev-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=python $(BIN)/python -c 'from importlinter.cli import lint_imports_command as run; run()' --no-cache
	$(BIN)/python -m mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)

format: .venv/dev-tools
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .
	@$(BIN)/clang-format -i $(CPP_FILES)

bench: build .venv/bench-tools .venv/econpizza
	$(BIN)/python bench/run.py

bench-quick: build .venv/bench-tools
	$(BIN)/python bench/run.py --quick

sanitize: sanitize-address sanitize-thread

sanitize-address sanitize-thread: sanitize-%: .venv/dev-tools
	tools/sanitize.sh $*

check-packages: .venv/requirements
	tools/check_packages.sh

clean:
	rm -rf .venv build out

$(BIN)/python:
	$(PYTHON) -m venv .venv
	-$(BIN)/python -m pip install --quiet uv && touch .venv/use-uv

.venv/requirements: pyproject.toml | $(BIN)/python
	@$(REQUIREMENTS) > $@.txt
	$(INSTALL)
	@touch $@

.venv/dev-tools: EXTRAS = dev cluster xarray
.venv/bench-tools: EXTRAS = bench
.venv/econpizza: EXTRAS = bench econpizza
.venv/dev-tools .venv/bench-tools .venv/econpizza: .venv/requirements
	@$(REQUIREMENTS) $(EXTRAS) > $@.txt
	$(INSTALL)
	@touch $@

.venv/built: .venv/requirements CMakeLists.txt $(shell find src -type f)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pip install --quiet --no-build-isolation --no-deps \
		--editable . -Cbuild-dir=build -Ccmake.define.STRUCCHG_WERROR=$(if $(CI),ON,OFF)
	@# One solve leaves the bytecode and the parser's tables, so that the first real one starts fast.
	@$(BIN)/strucchg solve bench/sectors.mod --out /dev/null 2> /dev/null
	@touch $@
