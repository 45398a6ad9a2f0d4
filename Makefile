BIN := .venv/bin
BENCH_ARGS ?=

.PHONY: test test-quick test-hadoop test-pywb test-versions lint notebook bench docs pictures

test: test-quick
	$(BIN)/pytest -m "(spark or slow) and not hadoop" --numprocesses 2 --dist loadfile

# The tests that start no JVM and no browser.
test-quick:
	@scripts/setup all,notebook,test
	$(BIN)/pytest -m "not spark and not slow and not pywb and not hadoop" --numprocesses 2 --dist loadfile

# `export cdxj` against pywb and cdxj-indexer, whose pins need an environment of their own.
test-pywb:
	@scripts/setup all,notebook,test
	@test -x .venv/pywb/bin/pip || $(BIN)/python -m venv .venv/pywb
	@.venv/pywb/bin/pip install --quiet --disable-pip-version-check \
	  --constraint tests/pywb-constraints.txt pywb cdxj-indexer
	$(BIN)/pytest -m pywb

# The tests on a real HDFS and YARN. They need Maven, which fetches Hadoop's jars.
test-hadoop:
	@scripts/setup all,notebook,test
	$(BIN)/pytest -m hadoop

# The wheel on other versions of Python and Spark, and on the lowest of its dependencies.
test-versions:
	@scripts/setup all,notebook,test
	$(BIN)/python scripts/versions.py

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

# The references, from their declarations, and the output that the tutorial and the guides show.
docs:
	@scripts/setup all,notebook,test
	$(BIN)/python scripts/references.py
	WEBMILL_REWRITE_DOCS=1 $(BIN)/pytest --quiet tests/test_walkthroughs.py

pictures:
	@scripts/setup all,notebook,test
	$(BIN)/webmill demo
	$(BIN)/python -m scripts.pictures webmill-demo/store
