#!/bin/sh
# Sets up a virtual environment and runs the quick tests. Arguments go to pytest, and
# -m "" adds the slow ones.
set -eu
cd "$(dirname "$0")/.."
EXTRAS=test
. .ci/setup
OMP_NUM_THREADS=1 exec "$VENV/bin/python" -m pytest -q -rs -n auto --maxprocesses 4 -m "not slow" "$@"
