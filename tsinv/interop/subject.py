"""What the public functions are given: a model, and perhaps the data that it was fitted to."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from tsinv._warnings import silenced
from tsinv.data.dataset import Dataset, read_like
from tsinv.data.labels import Labels
from tsinv.errors import DataError
from tsinv.model.series_model import SeriesModel


class Subject(NamedTuple):
    """The data are touched only if they are asked for."""

    model: SeriesModel
    given: Callable[[], Dataset] | None = None
    """Returns the data of the fit, as the user gave them. A bare process has none."""
    labels: Labels | None = None
    """Those of the fit, if tsinv has read its calendar."""
    restart: Callable[[Dataset], SeriesModel] | None = None
    """Returns the model on other data, if a part of it belongs to the first rows of its own."""

    def on(self, endog: Any, exog: Any) -> tuple[SeriesModel, Dataset]:
        """Return the model and the data to which it is to be applied."""
        data, own = self.dataset(endog, exog), endog is None and exog is None
        return self.model if own or self.restart is None else self.restart(data), data

    def dataset(self, endog: Any = None, exog: Any = None) -> Dataset:
        """Return the data of the fit, or others that start afresh, as the model sees them.

        The values may be the user's own memory.
        """
        model = self.model
        if endog is not None:
            model.design.refuse_effects()
            options = {"copy": False, "allow_complex": self.given is None, "like": self.labels}
            return model.design.admit(
                read_like(model.variables, endog, exog, model.periods, **options)
            )
        if self.given is None:
            raise DataError("This model is a process, with no data of its own. Pass endog.")
        if exog is not None:
            return model.design.admit(self.given().with_exog(model.variables, exog))
        if not model.variables.regressors:
            return model.design.admit(self.given())
        with silenced():  # The fit has said what there is to say of its exog.
            return model.design.admit(self.given())
