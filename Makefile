PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test lab benchmark

# FETCH=1 downloads the real data first. ARGS="--full --data DIR" goes to the command.
reproduce: .venv/installed
ifeq ($(FETCH),1)
	$(BIN)/ebsp fetch
endif
	$(BIN)/ebsp reproduce $(ARGS)

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lab: .venv/installed
	$(BIN)/jupyter lab notebooks

benchmark: .venv/installed
	$(BIN)/python benchmarks/targets.py $(ARGS)

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt -e .
	touch $@
