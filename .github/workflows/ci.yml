name: CI
on:
  push:
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
permissions:
  contents: read
jobs:
  checks:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/run
  # The oldest dependencies have no wheels for the newest Python, so this job runs the tests alone.
  newest-python:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.x"
      - run: sh tests/run.sh -m ""
  # Measuring coverage doubles the time of a test, so it has a job of its own.
  coverage:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sh tests/run.sh --cov
  soak:
    if: github.event_name == 'schedule'
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.x"
      - run: EXTRAS=test && . .ci/setup
      # Each week takes other seeds.
      - run: .venv/bin/python -m tests.soak --samples 40000 --first $((GITHUB_RUN_NUMBER * 40000))
      - run: .venv/bin/python -m tests.soak --several --samples 2000 --first $((GITHUB_RUN_NUMBER * 2000))
      - run: .venv/bin/python -m tests.soak --alternatives --samples 1000 --first $((GITHUB_RUN_NUMBER * 1000))
      - run: .venv/bin/python -m tests.soak --mixes --samples 500 --first $((GITHUB_RUN_NUMBER * 500))
      - run: .venv/bin/python -m tests.soak.theta_searches --samples 300
