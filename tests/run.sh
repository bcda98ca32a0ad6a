#!/bin/sh
# Sets up a virtual environment and runs the tests. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
EXTRAS=test
. .ci/setup
OMP_NUM_THREADS=1 exec "$VENV/bin/python" -m pytest -q -rs -n auto --maxprocesses 4 "$@"
