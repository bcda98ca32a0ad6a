"""The modules that proofs rest on, each with the tests that ought to guard it."""

from pathlib import Path

import rcbr_exact

#: A folder of the package, patterns for some of its modules, and places under ``tests/``.
GROUPS = [
    ("", "checker", "test_checker.py"),
    ("mixture", "algebraic arithmetic entries proof polytope programs simplex", "mixture"),
    ("mixture", "remembered", "mixture/test_long_panels.py"),
    ("geometry", "filters", "geometry/test_filters.py geometry/search/test_sweep.py"),
    ("geometry", "flats", "geometry/search/test_sweep.py geometry/lattice/test_arrangement.py"),
    ("geometry/search", "sweep maximal", "geometry/search/test_sweep.py"),
    ("geometry/search", "cube goals queue signs tally", "geometry/search"),
    ("geometry/search/boxes", "[a-z]*", "geometry/search/boxes"),
    ("geometry/search/cuts", "[a-z]*", "geometry/search/cuts"),
    ("geometry/reference", "[a-z]*", "estimation/test_second_route.py"),
    ("estimation", "second_route", "estimation/test_second_route.py"),
    ("estimation", "cosslett", "estimation/test_optimum.py estimation/test_known_values.py"),
    (
        "estimation",
        "events feasibility half_spaces observations walls",
        "estimation/test_several_answers.py",
    ),
    ("estimation", "running_fit sources stopping", "estimation/test_stopping.py"),
    ("estimation", "score", "estimation/test_score.py"),
    ("estimation/pricing", "additive branching by_* on_line tallied", "estimation/pricing"),
    ("bounds", "average_effects over_*", "bounds"),
    ("theta", "brackets groups moving_sample obstructions relaxed_cells ties", "theta"),
    ("theta", "tracks", "theta/test_tracks.py"),
    ("theta/line", "axis plateaus search", "theta"),
    ("theta/cones", "[a-z]*", "theta"),
    ("verifier", "counts", "verifier/test_counts.py"),
    ("verifier", "profile_groups", "theta/test_groups.py"),
    ("verifier", "profile_plane", "theta/test_tracks.py"),
    (
        "verifier",
        "profile profile_line profile_plat* profile_proof",
        "verifier theta/test_groups.py",
    ),
    ("verifier", "arithmetic bitsets boxes cells claims cones maximisers search", "verifier"),
    ("verifier", "answers events fields intervals kind parallels people pieces", "verifier"),
    (
        "verifier",
        "candidates cases chances cube finishing gap heights rounding sections",
        "verifier",
    ),
    (
        "inference",
        "enlarged frontier likelihood quantiles questions",
        "inference/test_against_cvxpy.py inference/test_confidence_values.py"
        " inference/test_enlarged.py",
    ),
]


def modules(folder, pattern):
    """The dotted names of the modules of a folder that match a pattern."""
    found = sorted((Path(rcbr_exact.__file__).parent / folder).glob(f"{pattern}.py"))
    return [".".join([*Path(folder).parts, path.stem]) for path in found]


TARGETS = {
    module: [f"tests/{place}" for place in places.split()]
    for folder, patterns, places in GROUPS
    for pattern in patterns.split()
    for module in modules(folder, pattern)
}
