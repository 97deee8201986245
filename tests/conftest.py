import pytest

from tsinv.estimation.objective import Objective


@pytest.fixture
def stalling(monkeypatch):
    """Make every fit with an AR or MA part report that its gradient test failed."""
    maximising = Objective.maximising

    def stalled(objective, *arguments, **keywords):
        optimum = yield from maximising(objective, *arguments, **keywords)
        return optimum._replace(converged=not objective._layout.lags)

    monkeypatch.setattr(Objective, "maximising", stalled)
