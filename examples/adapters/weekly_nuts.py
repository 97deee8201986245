"""Sample the posterior of a seasonal model of weekly CO2 with NUTS. This needs NumPyro."""

import jax
import jax.numpy as jnp
import numpyro
import pandas as pd
from numpyro import distributions
from numpyro.infer import MCMC, NUTS

import tsinv


def main():
    numpyro.enable_x64()
    co2 = tsinv.datasets.co2()[-780:]
    model = tsinv.ARIMA(co2, order=(1, 1, 1), seasonal_order=(0, 1, 1, 52))
    loglike = tsinv.adapters.jax.loglike(model)

    def posterior():
        # With one coefficient a factor, these priors cover the stationary and invertible models.
        *coefficients, variance = model.param_names
        params = [numpyro.sample(name, distributions.Uniform(-1, 1)) for name in coefficients]
        params.append(numpyro.sample(variance, distributions.HalfNormal(1)))
        numpyro.factor("likelihood", loglike(jnp.stack(params)))

    sampler = MCMC(
        NUTS(posterior, dense_mass=True), num_warmup=300, num_samples=700, progress_bar=False
    )
    sampler.run(jax.random.key(0))
    sampler.print_summary()

    draws, results = pd.DataFrame(sampler.get_samples())[model.param_names], model.fit()
    table = pd.DataFrame(
        {
            "posterior mean": draws.mean(),
            "posterior sd": draws.std(),
            "estimate": results.params,
            "standard error": results.bse,
        }
    )
    print(table.round(3))
    return table


if __name__ == "__main__":
    main()
