"""Do a few poles describe the US economy as well as a VARMAX? By BIC, and out of sample.

Each model is fitted to the growth of GDP, consumption and investment up to 1999. With those
parameters it predicts each later quarter from the ones before. Run as `python examples/poles.py`.
"""

import warnings

import numpy as np
import pandas as pd

import tsinv


def main():
    levels = tsinv.datasets.macro()[["realgdp", "realcons", "realinv"]]
    growth = 100 * np.log(levels).diff().dropna()
    past = growth[:"1999"]
    models = {
        "VAR(1)": tsinv.VARMAX(past, order=(1, 0)),
        "VAR(2)": tsinv.VARMAX(past, order=(2, 0)),
        "VARMA(1,1)": tsinv.VARMAX(past, order=(1, 1)),
        "1 pole": tsinv.PoleModel(past, poles=1),
        "2 poles": tsinv.PoleModel(past, poles=2),
        "1 pole, 1 lag": tsinv.PoleModel(past, poles=1, lags=1),
    }
    rows = {}
    for name, model in models.items():
        # The VARMA ends on the unit circle, which spoils only its standard errors.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tsinv.errors.BoundaryWarning)
            results = model.fit()
        errors = results.apply(growth).resid["2000":] / past.std()
        rows[name] = results.df_model, results.bic, np.sqrt(np.mean(errors.to_numpy() ** 2))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["parameters", "BIC", "RMSE"])
    print(table.round(3))
    print("\nThe RMSE is of 2000 to 2009, in standard deviations of each series.")
    print(f"Lowest BIC: {table['BIC'].idxmin()}. Lowest RMSE: {table['RMSE'].idxmin()}.")


if __name__ == "__main__":
    main()
