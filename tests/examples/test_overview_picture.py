from matplotlib.image import imread

from examples.overview_picture import draw


def test_the_readmes_picture_can_be_redrawn_and_stays_small(tmp_path):
    draw(tmp_path / "overview.png")
    assert imread(tmp_path / "overview.png").shape[1] == 1400
    assert (tmp_path / "overview.png").stat().st_size < 150_000
