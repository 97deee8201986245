"""Where release 0.1.0 kept its models, their data and their results."""

from tsinv._released.paths import keep
from tsinv.data import dataset, frames, labels, spacing
from tsinv.families import arguments
from tsinv.families.arima.model import ARIMA
from tsinv.families.varmax.model import VARMAX
from tsinv.results import forecast, results
from tsinv.selection import differencing, panel, search

keep("tsinv.interop.labels", Labels=labels.Labels)
keep("tsinv.interop.spacing", Spacing=spacing.Spacing)
keep("tsinv.estimation.data", Data=dataset.Dataset)
keep("tsinv.estimation.frames", Columns=frames.Columns)
keep("tsinv.estimation.specification", **{k: v for k, v in vars(arguments).items() if k[0] != "_"})
keep("tsinv.estimation.arima", ARIMA=ARIMA)
keep("tsinv.estimation.varmax", VARMAX=VARMAX)
keep("tsinv.estimation.results", Results=results.Results)
keep("tsinv.estimation.forecast", Forecast=forecast.Forecast)
keep("tsinv.estimation.differencing", Evidence=differencing.Evidence)
keep("tsinv.estimation.search", OrderSearch=search.OrderSearch, Candidate=search.Candidate)
keep("tsinv.estimation.panel", PanelResults=panel.PanelResults, Fitted=panel.Fitted)
