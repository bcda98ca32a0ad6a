"""Where the examples put their figures, and how they print tables."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that ``Folder`` reads."""
    add = parser.add_argument
    add("--out", type=Path, metavar="FOLDER", help="where figures go; by default, a new folder")
    add("--overwrite", action="store_true", help="replace figures that are already in FOLDER")


class Folder:
    """The folder for some figures. A clash with an existing file is refused before any work."""

    def __init__(
        self, parser: argparse.ArgumentParser, args: argparse.Namespace, names: Iterable[str]
    ) -> None:
        stem = f"{Path(parser.prog).stem}-figures"
        fresh = (Path(f"{stem}-{k}") for k in itertools.count(1))
        self.path: Path = args.out or next(path for path in fresh if not path.exists())
        self._mode = "wb" if args.overwrite else "xb"
        files = [self.path / f"{name}.png" for name in names]
        for file in files:
            if file.exists() and not args.overwrite:
                parser.error(f"{file} exists; name another folder with --out, or pass --overwrite")
        try:
            if files:
                self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"cannot make the folder {self.path}: {error.strerror}")

    @contextmanager
    def figure(
        self, name: str, panels: int = 1, size: tuple[float, float] = (5, 4.8)
    ) -> Iterator[Any]:
        """Yield a row of axes, each of ``size`` inches, and then write ``name``.png."""
        figure = Figure(figsize=(size[0] * panels, size[1]), layout="constrained")
        yield figure.subplots(1, panels)
        file = self.path / f"{name}.png"
        with file.open(self._mode) as stream:
            figure.savefig(stream, format="png", dpi=130)
        print(f"Wrote {file}")


def show(title: str, table: pd.DataFrame, decimals: int = 4, index: bool = False) -> None:
    """Print a table under its title, with missing values left blank."""
    text = table.to_string(index=index, na_rep="", float_format=f"{{:.{decimals}f}}".format)
    print(f"\n== {title}\n{text}", flush=True)
