"""A pytest plugin that tries each mutant against the tests that reach its line.

The tests are collected once. Each mutant then gets a forked process, in which the code of the
module's functions is replaced.
"""

import gc
import importlib
import itertools
import os
import pickle
import resource
import time
from collections import Counter
from pathlib import Path
from types import CodeType, FunctionType

import coverage

from tests.mutation.mutants import mutants

MEMORY = 6 * 2**30


def forked(function, *arguments):
    """The result of a call in a silent child process, or None if the child dies."""
    read, write = os.pipe()
    if not (child := os.fork()):
        try:
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            with os.fdopen(write, "wb") as pipe:
                pickle.dump(function(*arguments), pipe)
        finally:
            os._exit(0)
    os.close(write)
    with os.fdopen(read, "rb") as pipe:
        written = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(written) if written else None


def _codes(code):
    """Every function's code inside some code, by its name and first line."""
    found = {}
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            found |= {(inner.co_qualname, inner.co_firstlineno): inner} | _codes(inner)
    return found


def _run(items):
    """Run tests in turn, and yield for each whether all have passed so far."""
    for item, following in itertools.pairwise([*items, None]):
        item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        yield not item.session.testsfailed


def _survey(items, paths):
    """Each test's seconds and the tests that reach each (path, line), or None if one fails."""
    tracer = coverage.Coverage(data_file=None, config_file=False, include=paths)
    tracer.start()
    seconds, outcomes = [], _run(items)
    for k in range(len(items)):
        tracer.switch_context(str(k))
        start = time.process_time()
        if not next(outcomes):
            return None
        seconds.append(time.process_time() - start)
    tracer.stop()
    return seconds, {
        (path, line): {int(k) for k in contexts if k}
        for path in paths
        for line, contexts in tracer.get_data().contexts_by_lineno(path).items()
    }


def _first_failure(items, functions, code, seconds):
    """The place of the first test that fails with this code, or their number if none does."""
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    codes = _codes(code)
    for function in functions:
        old = function.__code__
        function.__code__ = codes.get((old.co_qualname, old.co_firstlineno), old)
    return sum(itertools.takewhile(bool, _run(items)))


class Trials:
    def __init__(self, modules, lines, seconds, thorough, output):
        self.paths = {m: importlib.util.find_spec(f"rcbr_exact.{m}").origin for m in modules}
        self.lines, self.budget, self.output = lines, seconds, output
        self.thorough = thorough

    def pytest_runtestloop(self, session):
        self.items = session.items
        for module in self.paths:
            importlib.import_module(f"rcbr_exact.{module}")
        survey = forked(_survey, self.items, list(self.paths.values()))
        if survey is None or session.testsfailed:
            raise session.Failed
        self.seconds, self.reached = survey
        for module, path in self.paths.items():
            self._mutate(module, path)
        return True

    def _chosen(self, reaching, kills):
        """The tests to run, within the budget: first those that have killed, then the quickest.

        The cases of different test functions take turns, so that no function uses all the time.
        """
        turns, turn = Counter(), {}
        for k in sorted(reaching, key=self.seconds.__getitem__):
            name = self.items[k].nodeid.partition("[")[0]
            turn[k] = turns[name] = turns[name] + self.seconds[k]
        chosen, spent = [], 0
        for k in sorted(reaching, key=lambda k: (-kills[k], turn[k])):
            if not chosen or spent + self.seconds[k] <= self.budget:
                chosen.append(k)
                spent += self.seconds[k]
        return chosen, spent

    def _mutate(self, module, path):
        functions = [
            f
            for f in gc.get_objects()
            if type(f) is FunctionType and f.__code__.co_filename == path
        ]
        kills, tried, survived = Counter(), 0, 0
        for mutant in mutants(Path(path).read_text("utf-8"), self.thorough):
            if self.lines and mutant.line not in self.lines:
                continue
            tried += 1
            chosen, spent = self._chosen(self.reached.get((path, mutant.line), ()), kills)
            items, code = [self.items[k] for k in chosen], compile(mutant.tree, path, "exec")
            # A mutant that takes far longer than the tests did is taken to hang, and is killed.
            place = forked(_first_failure, items, functions, code, int(2 * spent) + 3)
            if place == len(chosen):
                survived += 1
                how = "survives" if chosen else "is not reached"
                print(f"  {module}:{mutant.line} {how}: {mutant.change}", file=self.output)
            elif place is not None:
                kills[chosen[place]] += 1
        print(f"{module}: {tried} mutants, {tried - survived} killed", file=self.output)
