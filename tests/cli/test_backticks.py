"""A name may keep the backticks that it has in the formula."""

import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact.cli import main, points

FORMULA = "yes ~ `my age` + I(-`bid, $`) | `is=old`"
DATA = {
    "yes": [1, 0, 1, 0, 1, 0],
    "my age": [1, 1, 2, 2, 3, 3],
    "bid, $": [5, 10, 10, 20, 5, 30],
    "is=old": [0, 1, 1, 0, 0, 1],
}


def test_signs_between_backticks_belong_to_the_name():
    assert points.values("`a=1,b`=2, c=3", "--at") == {"`a=1,b`": "2", "c": "3"}
    with pytest.raises(rx.InputError, match="each name once"):
        points.values("`a`=1,a=2", "--at")


def test_arguments():
    def answers(age, bid, old):
        fit = rx.fit(FORMULA, DATA, theta={old: 2}, restrict={age: (0, 9), bid: (0, 50)})
        return (
            fit.theta,
            fit.sample.limits,
            tuple(fit.mean_bounds("bid, $", at={age: 2, old: 1})),
            tuple(fit.average_effect_bounds({bid: 5})),
        )

    assert answers("`my age`", "`bid, $`", "`is=old`") == answers("my age", "bid, $", "is=old")


def test_flags(tmp_path, capsys):
    table, saved = str(tmp_path / "rows.csv"), str(tmp_path / "fit.json")
    pd.DataFrame(DATA).to_csv(table, index=False)
    flags = ["--restrict", "`my age`=0:9,`bid, $`=0:50", "--theta", "`is=old`=2"]
    assert main(["fit", table, FORMULA, *flags, "--out", saved]) == 0
    fit = rx.load(saved)
    assert fit.theta == {"is=old": 2}
    assert [(limit.lower, limit.upper) for limit in fit.sample.limits] == [(0, 9), (0, 50)]

    def printed(*flags):
        capsys.readouterr()
        assert main(["bounds", saved, "--csv", *flags]) == 0
        return capsys.readouterr().out

    assert printed("--at", "`my age`=2,`bid, $`=12,`is=old`=1") == printed("--at", "2,12,1")
    assert printed("--share", "`my age`<3") == printed("--share", "my age<3")
    assert "switching bid, $" in printed("--mean", "`bid, $`", "--at", "`my age`=2,`is=old`=1")
