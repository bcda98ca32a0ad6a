from tests.examples.running import Output


def test_the_steps_by_hand_give_the_same_fit(tmp_path):
    lines = Output("by_hand", cwd=tmp_path).text.splitlines()
    by_hand, exact = (
        [line.split(": ")[1] for line in lines if f"{source}:" in line]
        for source in ("by hand", "rx.npmle")
    )
    assert len(exact) == 3
    assert by_hand == exact
    assert len(set(exact[2].split())) == 2
