"""The words for a limit come from its numbers, whatever label a file has."""

import json
import pickle

import pytest

import rcbr_exact as rx
from rcbr_exact import pickles
from rcbr_exact.results.resultfile import pickled, to_bytes
from tests.results.documents import alter, written

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

DATA = {"y": [1, 0, 1, 0], "bid": [2, 4, 8, 16], "top": [4, 8, 16, 20], "t": [0, 1, 1, 0]}
LINEAR, LOG = "y ~ I(-bid)", "y ~ I(-log(bid))"


def fitted(formula, restrict, **options):
    return rx.fit(formula, DATA, restrict=restrict, **options)


def with_label(fit, label, tmp_path):
    document = json.loads(to_bytes(fit._record))
    return rx.load(written(alter(document, "sample.limits.0.label", label), tmp_path))


def test_an_edited_label_is_printed_nowhere(tmp_path):
    fit, false = fitted(LINEAR, {"bid": (0, 30)}), "bid from 0 to 1000"
    loaded = with_label(fit, false, tmp_path)
    in_pickle = pickles.fit_from(alter(pickled(fit._record), "sample.limits.0.label", false))
    for again in (loaded, pickle.loads(pickle.dumps(loaded)), in_pickle):
        assert again.sample.limits == fit.sample.limits
        assert "1000" not in repr(again.sample.limits)
        assert again.summary() == fit.summary()
        assert again.summary().to_latex() == fit.summary().to_latex()
        assert str(rx.compare({"fit": again})) == str(rx.compare({"fit": fit}))


@pytest.mark.parametrize(
    ("formula", "restrict", "false", "shown"),
    [
        (LINEAR, {"bid": (0, 30)}, "bid from 0", "bid from 0 to 30"),
        (LINEAR, {"bid": (0, 30)}, "price from 0 to 30", "bid from 0 to 30"),
        (LINEAR, {"bid": (0, 30)}, " from 0 to 30", "bid from 0 to 30"),
        (LINEAR, {"bid": (0, 30)}, "bid from none to 30", "bid from 0 to 30"),
        ("y ~ I(5 + bid/2)", {"bid": (1, 30)}, "", "bid from 1 to 30"),
        (LOG, {"bid": (0, 30)}, "bid from 1 to 30", "bid up to 30"),
        (LOG, {"bid": ("1/3", 30)}, "bid from 0 to 30", "bid from about 0.333333333333 to 30"),
        ("y ~ t + I(-bid)", {"t": (0, None)}, "bid from 0", "t from 0"),
        ("interval(bid, top) ~ 1", {"top": (None, 30)}, "top up to 3", "top up to 30"),
    ],
)
def test_a_false_label_gives_way_to_the_numbers(formula, restrict, false, shown, tmp_path):
    [limit] = with_label(fitted(formula, restrict), false, tmp_path).sample.limits
    assert limit.label == shown


@pytest.mark.parametrize(
    ("formula", "restrict", "options"),
    [
        (LOG, {"bid": (0, 30)}, {}),
        (LOG, {"bid": (-5, "100/3")}, {}),
        ("y ~ log2(bid)", {"bid": ("1/3", None)}, {}),
        (LINEAR, {"bid": (0.1, 30.1)}, {"floats": "binary"}),
        ("interval(log(bid), log(top)) ~ t", {"top": (1, 30), "t": (None, "1/3")}, {}),
    ],
)
def test_a_true_label_is_kept(formula, restrict, options, tmp_path):
    fit = fitted(formula, restrict, **options)
    fit.save(tmp_path / "fit.json")
    assert rx.load(tmp_path / "fit.json").sample.limits == fit.sample.limits


def test_a_file_keeps_its_bytes_even_if_its_label_was_cut_short(tmp_path):
    fitted(LOG, {"bid": (0.1, 30)}, floats="binary").save(path := tmp_path / "fit.json")
    assert b"... to 30" in path.read_bytes()
    fit = rx.load(path)
    for again in (fit, pickle.loads(pickle.dumps(fit))):
        assert to_bytes(again._record) == path.read_bytes()
