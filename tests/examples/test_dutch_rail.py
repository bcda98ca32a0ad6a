import pytest

from tests.examples.running import Output


@pytest.mark.slow
def test_the_quickstart_says_what_the_data_cannot_tell(tmp_path):
    text = Output("dutch_rail", "--plot", "figure.png", cwd=tmp_path).text
    assert "The estimate is 32%" in text
    assert "(bias-aware) runs from 0% to 8" in text
    assert "(patterns) runs from 0% to 2" in text
    assert "-1170.819: proven maximum" in text
    assert len(text.splitlines()) <= 52
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
