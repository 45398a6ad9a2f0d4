"""Crawl sites into WARC files, with the hosts spread over Spark's cores."""

import sys

from webmill.cli.main import main

main(["crawl", "--agents", "0", *sys.argv[1:]])
