import pytest

from examples.two_routes import main


@pytest.mark.slow
def test_the_routes_agree_on_the_households_with_no_car(data_dir, capsys):
    main([str(data_dir / "horowitz93.csv"), "--cars", "0"])
    _, sweep, listed, last = capsys.readouterr().out.splitlines()
    assert sweep.split()[3:7] == listed.split()[3:7] == ["3067", "121", "11", "-29.550420"]
    assert last.startswith("The routes agree exactly")
