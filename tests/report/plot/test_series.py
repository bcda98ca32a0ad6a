"""Several fits on one axes."""

import gc
import weakref

import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import rcbr_exact as rx

DATA = {
    "yes": [1, 0, 1, 0, 1, 0] * 2,
    "bid": [1, 2, 3, 4, 5, 6, 10, 20, 30, 40, 50, 60],
    "old": [0, 0, 1, 1, 0, 1] * 2,
    "sex": ["f"] * 6 + ["m"] * 6,
}
#: Each plot, with the artist that shows a fit's colour.
PLOTS = {
    "cdf": (
        "upper",
        lambda fit, **more: rx.plot.cdf(fit, coefficient="bid", at={"old": 0}, **more),
    ),
    "demand": ("upper", rx.plot.demand),
    "effect": (
        "upper",
        lambda fit, **more: rx.plot.effect(fit, {"bid": 1, "old": 0}, "bid", [0, 9], **more),
    ),
    "profile": ("profile", lambda fit, **more: rx.plot.profile(fit, [0, 1], **more)),
    "smoothed": ("density", rx.plot.smoothed),
    "support": ("cell", rx.plot.support),
}


@pytest.fixture(scope="module")
def fits():
    return rx.fit_by("yes ~ I(-bid) | old", DATA, "sex", theta=[0])


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colours(ax, kind="upper"):
    lines = [line for line in ax.get_lines() if line.get_gid() == kind]
    return list(dict.fromkeys(to_hex(line.get_color()) for line in lines))


@pytest.mark.parametrize("name", PLOTS)
def test_every_curve_takes_a_label_and_a_colour_or_all_the_groups(fits, name):
    kind, draw = PLOTS[name]
    ax = draw(fits["sex = m"], ax=Figure().add_subplot(), label="men", color="C1")
    assert legend(ax)[0] == "men"
    wide = ax.get_xlim()
    draw(fits["sex = f"], ax=ax)
    assert legend(ax)[:2] == ["men", "Fit 2"]
    assert colours(ax, kind) == [to_hex("C1"), "#0072b2"]
    assert ax.get_xlim()[0] <= wide[0] < wide[1] <= ax.get_xlim()[1]

    together = draw(fits, ax=Figure().add_subplot())
    assert legend(together)[:2] == ["sex = f", "sex = m"]
    assert len(colours(together, kind)) == 2
    assert together.get_xlim() == pytest.approx(ax.get_xlim())


def test_cells_in_the_plane_take_their_fits_colours(ax):
    first, second = (rx.npmle([1, 1, 0], [1, -1, 0], [v, v, v]) for v in (0, 50))
    rx.plot.support([first, second], ax, color=["red", "black"])
    assert {to_hex(patch.get_edgecolor()) for patch in ax.patches} == {"#ff0000", "#000000"}
    assert "Out of view" not in rx.plot.caption(ax)


def test_colours_never_repeat_and_avoid_those_that_the_user_chose(fits, ax):
    rx.plot.demand([fits["sex = f"]] * 10, ax, color=[None] * 9 + ["#0072b2"])
    assert len(colours(ax)) == 10


def test_notes_are_written_once_and_name_the_fit_that_they_are_about(fits, ax):
    for label, fit in fits.items():
        rx.plot.demand(fit, ax, label=label, limits=(0, 7))
    assert len(ax.texts) == 1
    text = rx.plot.caption(ax)
    assert text.count("leaves undetermined") == 1
    assert "For sex = m: Out of view, the fit has mass 1 above 7" in text
    assert "For sex = f" not in text


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_the_legend_keeps_the_users_artists_and_explains_the_band_once(fits, ax):
    ax.plot([1, 2], [1, 0], label="Logit")
    regions = {label: fit.confidence(0.9, method="likelihood") for label, fit in fits.items()}
    rx.plot.demand(regions, ax, points=2, label={"sex = f": "_$5 to $\\x"})
    assert legend(ax) == ["_$5 to $\\x", "sex = m", "Logit", "90% confidence band"]
    assert not ax.get_legend().get_texts()[0].get_parse_math()


@pytest.mark.slow
def test_cleared_axes_start_afresh_and_figures_are_freed(fits):
    ax = rx.plot.demand(fits, Figure().add_subplot())
    ax.clear()
    rx.plot.demand(fits["sex = f"], ax)
    assert ax.get_legend() is None
    assert ax.get_xlim()[1] < 10
    figure = weakref.ref(ax.figure)
    del ax
    gc.collect()
    assert figure() is None


def test_a_logarithmic_axis_gives_way_to_a_fit_that_reaches_below_0(ax):
    rx.plot.demand([rx.fit(f"yes ~ {term}", DATA) for term in ("I(-log(bid))", "I(-bid)")], ax)
    assert ax.get_xscale() == "linear"
    assert len(colours(ax)) == 2


def test_labels_hold_no_marks_of_a_formula_or_of_python(ax):
    data = {"said": ["no", "yes", "no"], "my age": [1, 2, 3], "bid": [1, 2, 3]}
    fit = rx.fit("said ~ I(`my age`/10) + I(-bid)", data, positive="yes")
    rx.plot.cdf(fit, ax, coefficient=1)
    assert ax.get_xlabel() == "Coefficient of my age/10"
    assert "The coefficient of -bid is 1." in rx.plot.caption(ax)
    ax = rx.plot.demand(fit, Figure().add_subplot(), at={"my age": 2}, name="Bid, in euros")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Bid, in euros", "P(said = yes)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"label": "one"}, "one entry for each fit"),
        ({"color": (1, 0, 0)}, "one entry for each fit"),
        ({"color": ["red", "reddish"]}, "color is 'reddish'"),
        ({"label": {"f": "women"}}, "no key"),
        ({"name": 3}, "pass a text"),
        ({"at": {"young": 1}}, "in the group 'sex = f'"),
    ],
)
def test_bad_arguments(fits, ax, options, message):
    with pytest.raises(rx.InputError, match=message):
        rx.plot.demand(fits, ax, **options)


def test_a_dummy_gets_a_curve_for_each_level_and_none_for_its_mean(ax):
    data = {"low": [1, 2, 11, 12], "high": [2, 3, 12, 13], "sex": ["f", "f", "m", "m"]}
    fit = rx.fit("interval(low, high) ~ 1 | sex", data, theta=[10])
    rx.plot.cdf(fit, ax)
    assert legend(ax) == ["sex = f", "sex = m"]
    uppers = [line.get_data() for line in ax.get_lines() if line.get_gid() == "upper"]
    assert [x[y > 0][0] for x, y in uppers] == [1, 11]
    assert legend(rx.plot.demand(fit, Figure().add_subplot(), label="All")) == ["All"]
