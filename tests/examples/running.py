"""Run an example as a user does, and read the tables that it prints."""

import io
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(name, *arguments, cwd):
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)


class Output:
    """What a successful run printed and wrote."""

    def __init__(self, name, *arguments, cwd):
        done = run(name, *arguments, cwd=cwd)
        assert done.returncode == 0, done.stderr
        self.text, self.cwd = done.stdout, cwd

    def table(self, title):
        """The first table whose title starts so. Each column ends where its heading does."""
        block = self.text.split(f"\n== {title}")[1].split("\n\n")[0]
        heading, *rest = block.splitlines()[1:]
        lines = [heading, *(line for line in rest if len(line) == len(heading))]
        ends = [
            word.end()
            for word in re.finditer(r"\S+", heading)
            if all(line[word.end() : word.end() + 1] in " " for line in lines)
            and any(line[word.end() - 1] != " " for line in lines[1:])
        ]
        spans = list(zip([0, *ends], ends, strict=False))
        return pd.read_fwf(io.StringIO("\n".join(lines)), colspecs=spans)

    def figures(self, folder):
        """The names of the PNG files in a folder."""
        files = (self.cwd / folder).iterdir()
        return sorted(file.name for file in files if file.read_bytes().startswith(b"\x89PNG"))
