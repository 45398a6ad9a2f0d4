"""Crawl sites into WARC files, with the hosts spread over Spark's cores."""

import sys

from webmill.cli.main import main

main(["crawl", "--spark", *sys.argv[1:]])
