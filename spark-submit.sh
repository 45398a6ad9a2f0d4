#!/usr/bin/env bash
# Usage: ./spark-submit.sh [spark-submit options] JOB [arguments]
# Runs jobs/JOB.py on Spark. The first use makes .venv.
set -euo pipefail
home=$(cd "$(dirname "$(realpath "$0" 2>/dev/null || echo "$0")")" && pwd)
"$home/scripts/setup" all
exec "$home/.venv/bin/python" -P -m webmill.cli.submit "$home/jobs" "$@"
