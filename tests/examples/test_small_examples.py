import pytest

from tests.examples.running import Output

pytestmark = pytest.mark.slow


def test_the_papers_segment_needs_another_response_vector(tmp_path):
    text = Output("non_uniqueness", cwd=tmp_path).text
    assert "As printed, y = (0, 1, 1, 0, 0): 3 maximal cells, likelihood 1/4, unique: True" in text
    assert "only y = (0, 1, 0, 0, 1) has 6 maximal cells" in text
    assert "p = (2/5 - k, 1/5, k, k, 1/5 - k, 1/5) for 0 <= k <= 1/5" in text
