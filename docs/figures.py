"""Draw the pictures of the page on algorithms: ``python docs/figures.py``."""

from pathlib import Path

import networkx
import numpy as np
from matplotlib.figure import Figure
from rcbr_exact.estimation.interface import optimum_of

import rcbr_exact as rx
from rcbr_exact.estimation.pricing.routes import SweptComponents
from rcbr_exact.geometry.filters import ExactSides
from rcbr_exact.mixture.working_set import search

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"
Y, Z, V = [0, 1, 0, 1, 0], [-1, 2, 2, -1, -2], [2, 0, -2, -2, -2]


def lattice(left, right):
    arrangement = rx.Arrangement([[1, 0], [0, 1], [1, 1]], [0, 0, 1])
    rx.plot.arrangement(arrangement, left, labels=True).set_title("Three lines")
    graph, counts = arrangement.face_lattice(), arrangement.f_vector
    places = {(dim, k): ((k + 0.5) / counts[dim], dim) for dim, k in graph}
    signs = {(d, k): "".join("0+-"[s] for s in arrangement.faces(d)[k].signs) for d, k in graph}
    networkx.draw_networkx_edges(graph, places, ax=right, arrows=False, edge_color=GREY)
    box = {"facecolor": "white", "edgecolor": BLUE, "boxstyle": "round"}
    networkx.draw_networkx_labels(graph, places, signs, 8, "black", "monospace", bbox=box, ax=right)
    right.set_yticks(range(3), ["vertices", "edges", "cells"])
    right.tick_params(labelleft=True)
    right.set_title("Their faces, by sign vector")


def tracks(left, right):
    """The track beside the line of the second row, and the price of each cell along it."""
    fit = rx.npmle(Y, Z, V)
    rx.plot.arrangement(fit, left).set_title("A track, just beside one line")
    slope = np.linspace(*left.get_ylim(), 2001)
    intercept = V[1] - Z[1] * slope + 0.15
    left.plot(intercept, slope, "--", color="black", linewidth=2, scalex=False, scaley=False)
    q = [float(sum(c.mass for c in fit.support if i in c.satisfied)) for i in range(len(Y))]
    satisfied = (intercept[:, None] + np.outer(slope, Z) >= V) == np.array(Y, dtype=bool)
    right.plot(slope, satisfied @ np.reciprocal(q), color="black")
    right.axhline(len(Y), color=ORANGE, label="N, which no price passes at the optimum")
    right.set(xlabel="Coefficient of z along the track", ylabel="Price", ylim=(0, 6.5))
    right.set_title("Each crossing changes the price by one row's value")
    right.legend(loc="upper left", frameon=False)


def working_set(left, right):
    rng = np.random.default_rng(0)
    z, v = rng.normal(size=(2, 1000))
    sign = rng.choice([-0.7, 0.7], 1000)
    fit = rx.npmle(sign + rng.normal(0, 0.5, 1000) - z * sign >= v, z, v)
    events, excess, entering = optimum_of(fit).events, [], []

    class Watched(SweptComponents):
        def improving(self, values, floor):
            excess.append(max(self.highest(values) / floor - 1, 1e-9) * len(v))
            entering.append(len(found := super().improving(values, floor)))
            return found

    search(events.weights, Watched(events))
    rounds = np.arange(1, len(excess) + 1)
    left.semilogy(rounds[np.array(entering) > 0], np.compress(entering, excess), "o-", color=BLUE)
    left.set(xlabel="Round", ylabel="Greatest price less N", title="The gap closes")
    right.bar(rounds, entering, color=BLUE)
    right.set(xlabel="Round", ylabel="Cells that enter")
    right.set_title(f"Few of the {fit.f_vector[-1]:,} cells ever enter")
    for ax in (left, right):
        ax.locator_params(axis="x", integer=True)


def filters(left, right):
    """Points a few units in the last place from the line x + 0.3 y = 1, in doubles and exactly."""
    steps = np.arange(-12, 13) * 2.0**-53
    x, y = np.meshgrid(0.79 + steps, 0.7 + steps)
    points = [(int(a * 2**53), int(b * 2**53), 2**53) for a, b in zip(x.flat, y.flat, strict=True)]
    exact = ExactSides([(10, 3, 10)], 2).signs(points).reshape(x.shape)
    for ax, signs, title in (
        (left, np.sign(x + 0.3 * y - 1), "In doubles, all the pale points are on the line"),
        (right, exact, "In truth, two are"),
    ):
        ax.imshow(signs, cmap="RdBu", vmin=-1.5, vmax=1.5, origin="lower", extent=[-12.5, 12.5] * 2)
        ax.set(xlabel="x, in units in the last place", ylabel="y, likewise", title=title)


if __name__ == "__main__":
    for draw in (lattice, tracks, working_set, filters):
        figure = Figure(figsize=(10, 4.3), layout="constrained")
        draw(*figure.subplots(1, 2))
        figure.savefig(Path(__file__).with_name(f"{draw.__name__.replace('_', '-')}.png"), dpi=90)
