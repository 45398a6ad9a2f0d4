BIN := .venv/bin
BENCH_ARGS ?=

.PHONY: test test-quick lint notebook bench docs

test: test-quick
	$(BIN)/pytest -m "spark or slow"

# The tests that start no JVM and no browser.
test-quick:
	@scripts/setup all,notebook,test
	$(BIN)/pytest -m "not spark and not slow" --numprocesses 2 --dist loadfile

lint:
	@scripts/setup all,notebook,test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebook:
	@scripts/setup all,notebook
	@test -e webmill-demo/store/CURRENT || ./spark-submit.sh demo
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks

bench:
	@scripts/setup all,bench
	$(BIN)/python -m bench --write $(BENCH_ARGS)

# The references of settings and tables, from their declarations.
docs:
	@scripts/setup all
	$(BIN)/python scripts/references.py
