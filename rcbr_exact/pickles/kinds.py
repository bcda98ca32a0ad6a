"""The names by which pickles know the classes of the package.

A *kind* is such a name. It never changes and is never removed. When a class moves or is renamed,
only its place in this table changes.
"""

#: Each kind, with the module and the name of its class. The class, or one that it inherits from,
#: is decorated with ``as_plain_data``.
KINDS = {
    # Samples
    "sample": "data.sample:Sample",
    "model": "data.sample:Model",
    "limit": "data.sample:Limit",
    "questions": "data.sample:Questions",
    "choices": "data.sample:Choices",
    "covariates": "data.sample:Covariates",
    "source column": "data.sample:SourceColumn",
    "column": "exact.column:Column",
    # The parts of a fit
    "cell": "estimation.cells:Cell",
    "strip": "estimation.cells:Strip",
    "events": "estimation.events:Events",
    "observations": "estimation.observations:Observations",
    "optimum": "estimation.optimum:Optimum",
    "certificate": "estimation.optimum:Certificate",
    "prices": "estimation.prices:Prices",
    "enumerated cells": "estimation.second_route:EnumeratedCells",
    "profile": "estimation.profile:Profile",
    "maximum score": "estimation.score:MaximumScore",
    "sample degeneracies": "estimation.census:SampleDegeneracies",
    "smoothed": "estimation.smoothing:Smoothed",
    "solutions": "bounds.solutions:Solutions",
    "bounds": "bounds.over_cells:Bounds",
    "interval": "inference.intervals:Interval",
    # Arrangements
    "arrangement": "geometry.lattice.arrangement:Arrangement",
    "subdivision": "geometry.lattice.cell_complex:Subdivision",
    "degeneracies": "geometry.lattice.degeneracy:Degeneracies",
    "face": "geometry.lattice.faces:Face",
    "faces": "geometry.lattice.faces:Faces",
    "flat": "geometry.flats:Flat",
    "listed lattice": "geometry.reference.face_lattice:ListedLattice",
    "listed cell": "geometry.reference.incremental:Polygon",
    "generator": "geometry.reference.incremental:Generator",
    # Reports and checks
    "summary": "report.summary.result:Summary",
    "section": "report.layout:Section",
    "comparison": "report.comparison.table:Comparison",
    "comparison entry": "report.comparison.entries:Entry",
    "heterogeneity test": "inference.heterogeneity:HeterogeneityTest",
    "verification": "verifier.verdict:Verification",
    "verdict": "backends.judging.verdict:Verdict",
    "finding": "backends.judging.verdict:Finding",
    "cause": "backends.judging.verdict:Cause",
    "counterexamples": "conjectures.search:Counterexamples",
    "counterexample fits": "conjectures.search:_Fits",
    # Baselines
    "logit or probit": "baselines.logit_probit:ParametricFit",
    "conditional logit": "baselines.logit_probit:ConditionalLogitFit",
    "klein-spady": "baselines.klein_spady:KleinSpadyFit",
    "groeneboom-hendrickx": "baselines.groeneboom_hendrickx:GroeneboomHendrickxFit",
    "gautier-kitamura": "baselines.gautier_kitamura:GautierKitamuraFit",
    "baseline summary": "baselines.result:_Printed",
    # Exceptions
    "interrupted": "estimation.solving:Interrupted",
    "search interrupted": "estimation.profile:SearchInterrupted",
    "error": "errors:RcbrError",
    "input error": "errors:InputError",
    "too large": "errors:TooLargeError",
    "cluster error": "errors:ClusterError",
    "internal error": "errors:InternalError",
    "impossible": "estimation.feasibility:Impossible",
    "contradictory": "estimation.feasibility:Contradictory",
    # Events hold this class itself, and no instance of it.
    "exact sides": "geometry.filters:ExactSides",
}

#: A pickle leaves out the values of cached properties, which are computed again when asked for.
#: These are kept, because they can take long and need no further kind.
KEPT = {
    "events": ("space",),
    "enumerated cells": ("signs",),
    "flat": ("essential",),
    "solutions": ("mass_bounds", "vertices"),
    "arrangement": ("degeneracies",),
    "subdivision": ("counts", "whitney_numbers"),
    "degeneracies": ("concurrent", "n_concurrent"),
    "sample degeneracies": ("concurrent", "n_concurrent"),
}

_BY_PLACE = {f"rcbr_exact.{place}": kind for kind, place in KINDS.items()}


def kind_of_class(cls: type) -> str | None:
    """The kind of just this class. A subclass that is not in the table has none."""
    return _BY_PLACE.get(f"{cls.__module__}:{cls.__qualname__}")
