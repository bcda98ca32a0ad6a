import rcbr_exact as rx
from examples.counterexamples import best_score_has_no_mass, main


def test_the_quick_run_refutes_one_conjecture_and_exhausts_another(capsys):
    main(["--quick"])
    text = capsys.readouterr().out
    assert "[Step 9 of 9" in text
    assert "Of 76 samples fitted, 4 had the property" in text
    assert "The maximiser of that sample is unique: True" in text
    assert "5. Conclusion" in text
    assert "n = 3: 0 counterexamples among 76 samples of 11 types; exhaustive: True" in text


def test_the_cell_of_maximum_score_can_be_empty_in_every_maximiser():
    z, v = [-1, -1, 0, 0, 0, 0, 1, 1, 2], [0, 1, -1, -1, 0, 1, -1, 1, 0]
    y, weights = [1, 0, 0, 1, 0, 1, 0, 0, 1], [3, 2, 2, 3, 2, 1, 1, 2, 4]
    fit = rx.npmle(y, z, v, weights=weights)
    assert best_score_has_no_mass(fit)
    assert fit.verify().ok
