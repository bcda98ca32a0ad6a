"""How the verifier's report shows itself."""

import rcbr_exact as rx


def test_a_prompt_shows_the_report():
    report = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0]).verify()
    assert repr(report) == str(report)
    assert repr(report).splitlines()[-1].startswith("Verified:")
