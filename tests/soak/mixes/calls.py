"""Everything that a user can ask of a mix: queries, intervals, reports, plots and commands."""

from __future__ import annotations

import io
import json
import math
import pickle
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cached_property

import numpy as np
from matplotlib.figure import Figure

import rcbr_exact as rx
from rcbr_exact import checker
from rcbr_exact.cli import main


class Study:
    """A mix with its fit, its confidence region and its files, each made when first needed."""

    def __init__(self, mix, folder):
        self.mix, self.folder = mix, folder

    @cached_property
    def fit(self):
        return rx.fit(self.mix.formula, self.mix.data, **self.mix.options)

    @cached_property
    def region(self):
        return self.fit.confidence(**self.mix.confidence)

    @cached_property
    def csv(self):
        self.mix.data.to_csv(self.folder / "data.csv", index=False)
        return self.folder / "data.csv"

    @cached_property
    def groups(self):
        options = {"theta": [1] * len(self.mix.controls)} if self.mix.controls else {}
        return rx.fit_by(self.mix.formula, self.mix.data, "kept", **options | self.mix.options)

    @cached_property
    def saved(self):
        self.fit.save(self.folder / "saved.json", overwrite=True)
        return self.folder / "saved.json"

    def reading(self, *names):
        """The mix's options that say how to make the sample, and any others that are named."""
        solving = {"theta", "algorithm", "solver", "time_limit"} - set(names)
        return {name: value for name, value in self.mix.options.items() if name not in solving}


# Queries, which a fit and a confidence region both answer. Each gives a pair of bounds.


def _within(bounds, least=-math.inf, greatest=math.inf):
    lower, upper = bounds
    assert least <= lower <= upper <= greatest, f"the bounds are {bounds}"
    return str(bounds)


def _columns_within(frame, least, greatest):
    for bounds in zip(frame.lower, frame.upper, strict=True):
        _within(bounds, least, greatest)


def _market(frame, least, total):
    """Check shares, or their changes, which have a known total."""
    _columns_within(frame, least, 1)
    assert abs(frame.point.sum() - total) < 1e-9, frame
    assert frame.lower.sum() - 1e-9 <= total <= frame.upper.sum() + 1e-9, frame


def _last(of):
    return of.coefficient_names[-1]


def _theta_bounds(region, mix):
    return _within(region.theta_bounds(0))


QUERIES = {
    "probability": lambda of, mix: _within(of.probability_bounds(mix.point(4)), 0, 1),
    "probability at the edge": lambda of, mix: _within(of.probability_bounds(mix.point(40)), 0, 1),
    "effect": lambda of, mix: _within(of.effect_bounds(mix.point(3), mix.point(5)), -1, 1),
    "average effect": lambda of, mix: _within(of.average_effect_bounds({mix.variable: 1}), -1, 1),
    "contrast": lambda of, mix: _within(
        of.average_effect_bounds({next(iter(mix.at), mix.variable): (1, 2)}), -1, 1
    ),
    "effect curve": lambda of, mix: _columns_within(
        of.effect_curve(mix.point(3), mix.variable, [0, 2]), -1, 1
    ),
    "predict": lambda of, mix: _columns_within(of.predict(mix.table(2.5)), 0, 1),
    "market shares": lambda of, mix: _market(of.share_bounds(mix.table(4)), 0, 1),
    "change in shares": lambda of, mix: _market(of.share_bounds(mix.table(5), mix.table(3)), -1, 0),
    "mass": lambda of, mix: _within(of.mass_bounds([[1] * len(of.coefficient_names)], [2]), 0, 1),
    "share of a coefficient": lambda of, mix: _within(of.cdf_bounds(_last(of), 1), 0, 1),
    "share of the bid": lambda of, mix: _within(of.cdf_bounds(mix.variable, 4, at=mix.at), 0, 1),
    "quantile of a coefficient": lambda of, mix: _within(of.quantile_bounds(_last(of), 1)),
    "median of the bid": lambda of, mix: _within(of.quantile_bounds(mix.variable, 0.5, at=mix.at)),
    "mean of a coefficient": lambda of, mix: _within(of.mean_bounds(_last(of))),
    "Turnbull mean": lambda of, mix: _within(of.turnbull_mean_bounds(mix.variable, at=mix.at)),
    "mean of the bid": lambda of, mix: _within(of.mean_bounds(mix.variable, at=mix.at)),
}


# What only a fit has


def _verified(study):
    report = study.fit.verify()
    assert report.ok, report.failure


def _checked(study):
    assert checker.check(json.loads(study.saved.read_text())).startswith("Proven")


def _reopened(study):
    for again in (rx.load(study.saved), pickle.loads(pickle.dumps(study.fit))):
        assert again.log_likelihood == study.fit.log_likelihood
        table = study.mix.table(4)
        assert again.predict(table).equals(study.fit.predict(table))


def _without_unused_rows(study):
    """The study of the same mix, with the rows of weight 0 taken out of the data."""
    mix = study.mix
    weights = mix.data[mix.options.get("weights", "id")]  # No identifier is 0.
    return Study(replace(mix, data=mix.data[weights > 0]), study.folder)


def _same_fit_without_unused_rows(study):
    fit, other = study.fit, _without_unused_rows(study).fit
    if fit.is_optimal or "time_limit" not in study.mix.options:
        assert (fit.log_likelihood, fit.theta) == (other.log_likelihood, other.theta)


def _same_intervals_without_unused_rows(study):
    other = _without_unused_rows(study)
    table = study.mix.table(4)
    assert study.region.predict(table).equals(other.region.predict(table))
    median = QUERIES["median of the bid"]
    assert median(study.region, study.mix) == median(other.region, other.mix)


def _cells(study):
    fit = study.fit
    found = [(c.point, c.vertices, c.rays, c.satisfied, c.is_bounded) for c in fit.support]
    return found, fit.support_frame(), fit.is_unique, repr(fit)


def _matrix(study):
    matrix = study.fit.reduced_matrix
    assert matrix.shape[1] == len(study.fit.maximal_cells) == study.fit.n_maximal_cells
    return study.fit.likelihood()


def _smoothed(study, bandwidth):
    smooth = study.fit.smoothed(bandwidth)
    assert np.all(np.asarray(smooth.predict(study.mix.table(4))["point"]) >= 0)
    return smooth.density([[0] * len(study.fit.coefficient_names)]), smooth.log_likelihood


def _baseline(study, estimator):
    found = estimator(study.mix.formula, study.mix.data, **study.reading())
    assert np.all(found.predict(study.mix.table(4))["point"] >= 0)
    if "~ 0 +" in study.mix.formula and not {"person", "case"} & study.mix.options.keys():
        return found.summary()  # The logit and the probit take this model, but the NPMLE does not.
    return found.summary(), rx.compare({"ours": study.fit, "theirs": found}).to_text()


def _forms(table):
    return str(table), table.to_frame(), table.to_latex(), table.to_latex(notes=False)


def _thetas(study):
    return [[value] * len(study.mix.controls) for value in (-30, 0.5, 1)]


def _curve(study):
    """A plot of a curve that suits the model, and its arguments after the fit."""
    mix = study.mix
    if "case" in mix.options:
        return rx.plot.shares, mix.table(4), "bid", "bus", [0, 2]
    return rx.plot.effect, mix.point(3), mix.variable, [0, 1]


def _band_of_a_curve(study):
    plot, *arguments = _curve(study)
    return _drawn(plot, study, *arguments, level=study.region)


def _plots_of_groups(study):
    """Draw all the groups on one axes, in a plot that the number of rows picks."""
    plots = (rx.plot.cdf, rx.plot.demand, rx.plot.support, rx.plot.smoothed)
    return _drawn(plots[len(study.mix.data) % len(plots)], study, of=study.groups)


def _styled(study):
    """Name and colour a curve, and see that the legend has that name."""
    plot, *arguments = (rx.plot.cdf,) if len(study.mix.data) % 2 else _curve(study)
    axes = Figure().add_subplot()
    plot(study.fit, *arguments, ax=axes, label="ours", color="purple")
    assert any("ours" in text.get_text() for text in axes.get_legend().get_texts())


def _drawn(plot, study, *arguments, of=None, **options):
    axes = Figure(figsize=(4, 3), dpi=30).add_subplot()
    plot(of or study.fit, *arguments, ax=axes, **options)
    axes.figure.savefig(io.BytesIO(), format="raw")
    return rx.plot.caption(axes)


# The command line


def _command(*arguments):
    """Run a command in this process. A refusal is raised, so that it is treated as Python's is."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = main(list(map(str, arguments)))
    assert code in (0, 2), f"{arguments} gave the exit code {code}: {err.getvalue()}"
    assert "rcbr-exact: warning" not in err.getvalue(), err.getvalue()
    if code == 2:
        assert "rcbr-exact: error: " in err.getvalue(), err.getvalue()
        raise rx.InputError(err.getvalue().split("rcbr-exact: error: ", 1)[1].strip())
    if "--json" in arguments:
        json.loads(out.getvalue())


def _confidence_flags(mix):
    if "drop" in mix.confidence:
        return ["--drop", mix.confidence["drop"]]
    return ["--level", mix.confidence["level"], "--confidence-method", mix.confidence["method"]]


def _fit_command(study, *flags):
    _command("fit", study.csv, study.mix.formula, *study.mix.flags(), "--overwrite", *flags)


def _paper_command(study):
    """Write a figure and a table, for all the rows or for each group."""
    flags = ["--cdf", study.folder / "cdf.svg", "--latex", study.folder / "table.tex", "--no-notes"]
    _fit_command(study, *flags, *(["--by", "kept"] if len(study.mix.data) % 2 else []))


def _point_flag(point):
    return ["--at", ",".join(f"{name}={value}" for name, value in point.items())] if point else []


def _bounds_command(study, *flags):
    mix = study.mix
    if "case" in mix.options:
        new, old = study.folder / "new.csv", study.folder / "old.csv"
        mix.table(5).to_csv(new, index=False)
        mix.table(3).to_csv(old, index=False)
        _command("bounds", study.saved, "--points", new, *flags)
        _command("bounds", study.saved, "--cases", new, "--minus-cases", old, "--json", *flags)
        return
    _command("bounds", study.saved, *_point_flag(mix.point(4)), *flags)
    quantile = ["--quantile", f"{mix.variable}=0.5", "--share", f"{mix.variable}>=4"]
    _command("bounds", study.saved, *quantile, *_point_flag(mix.at), "--json", *flags)


def _sample_command(study, command, *taken):
    mix = replace(study.mix, options=study.reading(*taken))
    _command(command, study.csv, mix.formula, *mix.flags())


#: Each call, with the share of the mixes that make it. The dearer ones are made less often.
CALLS = {
    "verify": (1, _verified),
    "checker": (0.08, _checked),
    "save and pickle": (0.12, _reopened),
    "unused rows": (0.03, _same_fit_without_unused_rows),
    "cells": (0.2, _cells),
    "maximisers": (0.12, lambda s: (s.fit.solutions.vertices, s.fit.solutions.mass_bounds)),
    "exact masses": (0.04, lambda s: s.fit.exact_masses()),
    "prices": (0.04, lambda s: [(cell.price, cell.is_tight) for cell in s.fit.support]),
    "reduced matrix": (0.08, _matrix),
    "counts": (0.08, lambda s: (s.fit.f_vector, s.fit.n_distinct, s.fit.arrangement.n_cells)),
    "degeneracies": (0.08, lambda s: (s.fit.degeneracies.conflicting, repr(s.fit.degeneracies))),
    "score of a fit": (0.08, lambda s: [cell.point for cell in s.fit.maximum_score.cells]),
    "score": (
        0.04,
        lambda s: rx.maximum_score(s.mix.formula, s.mix.data, **s.reading("theta", "time_limit")),
    ),
    "posterior of a coefficient": (0.06, lambda s: s.fit.posterior_mean_bounds(_last(s.fit))),
    "posterior": (0.12, lambda s: s.fit.posterior_mean_bounds(s.mix.variable, at=s.mix.at)),
    "profile": (0.08, lambda s: s.fit.profile_likelihood(_thetas(s))),
    "smoothed": (0.08, lambda s: _smoothed(s, 0.3)),
    "smoothed by folds": (0.02, lambda s: _smoothed(s, "cv")),
    "heterogeneity": (0.03, lambda s: s.fit.heterogeneity_test(3)),
    "proof": (0.04, lambda s: (s.fit.proof(), s.fit.proof("latex"))),
    "summary": (0.16, lambda s: (_forms(s.fit.summary(detail=True)), s.fit._repr_html_())),
    "groups": (0.02, lambda s: _forms(rx.compare(s.groups, name="the value"))),
    "logit": (0.02, lambda s: _baseline(s, rx.baselines.logit)),
    "probit": (0.01, lambda s: _baseline(s, rx.baselines.probit)),
    "Klein and Spady": (0.01, lambda s: _baseline(s, rx.baselines.klein_spady)),
    "Gautier and Kitamura": (0.01, lambda s: _baseline(s, rx.baselines.gautier_kitamura)),
    "Groeneboom and Hendrickx": (0.01, lambda s: _baseline(s, rx.baselines.groeneboom_hendrickx)),
    "plot of the support": (0.02, lambda s: _drawn(rx.plot.support, s)),
    "plot of the arrangement": (0.01, lambda s: _drawn(rx.plot.arrangement, s)),
    "plot of the density": (0.01, lambda s: _drawn(rx.plot.smoothed, s)),
    "plot of the distribution": (0.02, lambda s: _drawn(rx.plot.cdf, s)),
    "plot of the demand": (0.02, lambda s: _drawn(rx.plot.demand, s, at=s.mix.at or None)),
    "plot of an effect": (
        0.01,
        lambda s: _drawn(rx.plot.effect, s, s.mix.point(3), s.mix.variable, [0, 1, 2]),
    ),
    "plot of the shares": (
        0.03,
        lambda s: _drawn(rx.plot.shares, s, s.mix.table(4), "bid", "bus", [0, 1, 2]),
    ),
    "plot of groups": (0.02, _plots_of_groups),
    "plot with a label": (0.02, _styled),
    "plot of the profile": (0.02, lambda s: _drawn(rx.plot.profile, s, [-30, 0, 1], term="c")),
    "fit command": (0.02, lambda s: _fit_command(s, "--verify", "--out", s.folder / "fit.json")),
    "fit command with a proof": (0.01, lambda s: _fit_command(s, "--proof", s.folder / "p.txt")),
    "fit command with a plot": (0.01, lambda s: _fit_command(s, "--plot", s.folder / "p.svg")),
    "fit command for a paper": (0.01, _paper_command),
    "fit command with counts": (0.01, lambda s: _fit_command(s, "--json", "--counts")),
    "fit command with a level": (0.01, lambda s: _fit_command(s, "--json", "--level", 0.9)),
    "bounds command": (0.02, _bounds_command),
    "bounds command with a level": (0.01, lambda s: _bounds_command(s, *_confidence_flags(s.mix))),
    "posterior command": (0.02, lambda s: _command("posterior", s.saved, _last(s.fit))),
    "verify command": (0.02, lambda s: _command("verify", s.saved)),
    "score command": (0.02, lambda s: _sample_command(s, "score", "theta")),
    "arrangement command": (0.02, lambda s: _sample_command(s, "arrangement", "theta")),
    "answer command": (0.01, lambda s: _sample_command(s, "answer")),
}
for _name, _query in QUERIES.items():
    CALLS[_name] = (0.4, lambda s, query=_query: query(s.fit, s.mix))

#: The calls that need the confidence region, likewise.
REGION_CALLS = {
    "interval of theta": (0.08, lambda s: _theta_bounds(s.region, s.mix)),
    "intervals and unused rows": (0.02, _same_intervals_without_unused_rows),
    "pickled region": (0.02, lambda s: repr(pickle.loads(pickle.dumps(s.region)))),
    "summary with intervals": (0.02, lambda s: _forms(s.fit.summary(level=s.region))),
    "comparison with intervals": (0.01, lambda s: _forms(rx.compare({"one": s.fit}, level=0.9))),
    "band of the distribution": (0.01, lambda s: _drawn(rx.plot.cdf, s, level=s.region, points=3)),
    "band of the demand": (
        0.01,
        lambda s: _drawn(rx.plot.demand, s, at=s.mix.at or None, level=s.region, points=3),
    ),
    "band of an effect or of shares": (0.01, _band_of_a_curve),
}
for _name, _query in QUERIES.items():
    REGION_CALLS[f"interval: {_name}"] = (0.04, lambda s, query=_query: query(s.region, s.mix))
