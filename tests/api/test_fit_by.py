"""The groups that were finished outlive a cluster's fault."""

import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.errors import ClusterError


def test_the_error_carries_the_finished_fits(monkeypatch):
    data = {"y": [0, 1, 0, 1, 0, 1], "x": [1, 2, 1, 2, 4, 3], "g": list("aabbcc")}
    whole, real = rx.fit_by("y ~ x", data, "g"), work.as_they_end

    def lose_the_second(function, tasks, label, prefer):
        for key, result in real(function, tasks, label, prefer):
            if label != "groups" or key != 1:
                yield key, result
        if label == "groups":
            raise ClusterError("lost")

    monkeypatch.setattr(work, "as_they_end", lose_the_second)
    with pytest.raises(rx.RcbrError) as caught:
        rx.fit_by("y ~ x", data, "g")
    kept = {label: fit.log_likelihood for label, fit in caught.value.fits.items()}
    assert kept == {label: whole[label].log_likelihood for label in ("g = a", "g = c")}
