#!/bin/sh
# Sets up a virtual environment and fits the Dutch rail choices.
set -eu
cd "$(dirname "$0")/.."
EXTRAS=examples
. .ci/setup
exec "$VENV/bin/python" examples/dutch_rail.py "$@"
