PYTHON ?= python3
BIN := .venv/bin
CPP_FILES = $(shell find src -name '*.cpp' -o -name '*.hpp')
# Prints the requirements that pyproject.toml lists for building, for running and for some extras.
REQUIREMENTS = $(BIN)/python -c 'import sys, tomllib; \
	file = tomllib.load(open("pyproject.toml", "rb")); project = file["project"]; \
	extras = [item for name in sys.argv[1:] for item in project["optional-dependencies"][name]]; \
	print(*file["build-system"]["requires"], *project["dependencies"], *extras, sep="\n")'

.PHONY: build demo test test-slow lint format bench clean

build: .venv/built

demo: build
	$(BIN)/strucchg replicate strap --out out/strap

test: build .venv/dev-tools
	$(BIN)/python -m pytest -n 2

test-slow: build .venv/dev-tools
	$(BIN)/python -m pytest -n 2 -m slow

lint: .venv/dev-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)

format: .venv/dev-tools
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP_FILES)

bench: build .venv/bench-tools
	$(BIN)/python bench/run.py

clean:
	rm -rf .venv build out

.venv/requirements: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(REQUIREMENTS) > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile -r $@.txt cmake ninja
	touch $@

.venv/dev-tools: .venv/requirements
	$(REQUIREMENTS) dev cluster > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile -r $@.txt
	touch $@

.venv/bench-tools: .venv/requirements
	$(REQUIREMENTS) bench > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile -r $@.txt
	touch $@

.venv/built: .venv/requirements CMakeLists.txt $(shell find src -type f)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pip install --quiet --no-build-isolation --no-deps \
		--editable . -Cbuild-dir=build -Ccmake.define.STRUCCHG_WERROR=$(if $(CI),ON,OFF)
	@# One solve leaves the bytecode and the parser's tables, so that the first real one starts fast.
	PYTHONDONTWRITEBYTECODE= $(BIN)/strucchg solve bench/sectors.mod --out /dev/null 2> /dev/null
	touch $@
