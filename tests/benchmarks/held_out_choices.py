"""The likelihood of held-out choices among several alternatives, beside two logits.

    python -m tests.benchmarks.held_out_choices [DATA ...]

Each model is fitted to four fifths of the cases, and scored on the others. The bandwidth is chosen
within those four fifths. xlogit is no dependency: if it is absent, its column is skipped.
"""

import itertools
import sys
import warnings
from contextlib import suppress
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import special, stats

import rcbr_exact as rx
from tests import long_data
from tests.long_data import LONG

from .tables import row, table

FOLDS = 5
#: The draws with which a mixed logit is fitted, and those with which it is scored.
FITTING_DRAWS, SCORING_DRAWS = 2**8, 2**12
#: Each data set, with its random slopes.
DATA = {
    "Fishing": (long_data.fishing, []),
    "TravelMode": (long_data.travel_mode, ["travel"]),
    "Yogurt": (long_data.yogurt, []),
}


def mixed_logit(fitted, held, slopes):
    """The held-out rows' chances, with independent normal intercepts and slopes, price's too."""
    from xlogit import MixedLogit

    options = sorted(set(fitted.option))
    columns = [*slopes, "price"]
    scale = fitted[columns].std()

    def terms(rows):
        dummies = pd.get_dummies(rows.option)[options[1:]]
        return pd.concat([dummies, rows[columns] / scale], axis=1).astype(float)

    x = terms(fitted)
    names = list(x.columns)

    # xlogit's likelihood overflows on some folds. Its other optimiser is then tried, and then a
    # fixed coefficient of price, and last a few steps alone. If none converges, the best of the
    # finite ends is scored.
    tried = []
    attempts = [*itertools.product((names, names[:-1]), ("BFGS", "L-BFGS-B"), [2000])]
    attempts += [(names, "L-BFGS-B", steps) for steps in (40, 20, 10)]
    for random, method, steps in attempts:
        model = MixedLogit()
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            model.fit(
                x.to_numpy(),
                fitted.chosen.to_numpy(),
                names,
                alts=fitted.option.to_numpy(str),
                ids=fitted.case.to_numpy(),
                randvars=dict.fromkeys(random, "n"),
                n_draws=FITTING_DRAWS,
                optim_method=method,
                maxiter=steps,
                skip_std_errs=True,
                verbose=0,
            )
            if np.isfinite(model.loglikelihood):
                tried.append(model)
                if model.convergence:
                    break
        print(f"xlogit failed by {method} with {len(random)} random terms", file=sys.stderr)
    else:
        model = max(tried, key=lambda model: model.loglikelihood)
    found = dict(zip(model.coeff_names, model.coeff_, strict=True))
    means, deviations = np.array([(found[name], found.get(f"sd.{name}", 0)) for name in names]).T
    normals = special.ndtri(stats.qmc.Sobol(len(names), seed=0).random(SCORING_DRAWS))

    def chances(rows):
        utilities = terms(rows).to_numpy() @ (means + deviations * normals).T
        by_case = utilities.reshape(-1, len(options), SCORING_DRAWS)
        return special.softmax(by_case, axis=1).mean(axis=2).ravel()

    # Scored in the same way, its own sample has about the likelihood that xlogit reports. That has
    # fewer draws, which matters when the noise is small.
    own = np.log(chances(fitted)[fitted.chosen]).sum()
    print(f"xlogit reports {model.loglikelihood:.1f}, and scores {own:.1f}", file=sys.stderr)
    return chances(held)


def held_out_scores(data, slopes):
    """Each model's log-likelihood for every case, from the fold that held it out."""
    formula = f"chosen ~ {' + '.join([*slopes, 'I(-price)'])}"
    data = data.sort_values(["case", "option"]).assign(chosen=data.chosen.isin([True, "yes"]))
    case = np.unique(data.case, return_inverse=True)[1]
    fold = (np.random.default_rng(0).permutation(case.max() + 1) % FOLDS)[case]
    scores = {}
    for k in range(FOLDS):
        fitted, held = data[fold != k], data[fold == k]
        smoothed = rx.fit(formula, fitted, **LONG).smoothed("cv")
        chances = {
            "npmle": smoothed.predict(held).point,
            "logit": rx.baselines.logit(formula, fitted, **LONG).predict(held).point,
        }
        if find_spec("xlogit"):
            chances["mixed"] = mixed_logit(fitted, held, slopes)
        for name, each in chances.items():
            scores.setdefault(name, []).extend(np.log(np.asarray(each)[held.chosen]))
    return {name: np.array(each) for name, each in scores.items()}


def main():
    warnings.simplefilter("ignore", rx.ModelWarning)
    print("In brackets are the gain over the smoothed NPMLE, and its standard error.")
    table("data", "smoothed NPMLE", "conditional logit", "xlogit's mixed logit")
    for name in sys.argv[1:] or DATA:
        make, slopes = DATA[name]
        ours, *others = held_out_scores(make(), slopes).values()
        entries = [f"{ours.sum():.0f}"]
        for theirs in others:
            gain = theirs - ours
            error = gain.std(ddof=1) * np.sqrt(len(gain))
            entries.append(f"{theirs.sum():.0f} ({gain.sum():+.0f}, {error:.0f})")
        row(name, *entries)


if __name__ == "__main__":
    main()
