import pytest

from tsinv.families.base import Model


@pytest.fixture
def stalling(monkeypatch):
    """Make every fit with an AR or MA part report that its gradient test failed."""
    estimate = Model._estimate

    def stalled(model, *arguments):
        results = estimate(model, *arguments)
        results._converged = not model._estimated_lags(results._free)
        return results

    monkeypatch.setattr(Model, "_estimate", stalled)
