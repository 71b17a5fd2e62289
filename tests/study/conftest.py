import pytest
from matplotlib.figure import Figure


@pytest.fixture(autouse=True)
def quick_figure(request, monkeypatch):
    """Drawing study.png takes most of a small study's time, so only the tests of the figure do it."""
    if "figure" not in request.node.name:
        monkeypatch.setattr("kinloss.study.folder.plot_study", lambda *_: Figure(figsize=(0.1, 0.1)))
