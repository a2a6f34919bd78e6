"""Weights and maturities made from the raw tables, by the steps of Babyn's report."""

import xarray as xr

from zoo.smoothing.tables import smooth

MATURITY_BANDWIDTH = 14.0


def smoothed(data: xr.Dataset) -> xr.Dataset:
    """`data` with smoothed tables. Its stock weights are the catch's, half a year earlier."""
    weight, maturity = (data.get(f"raw_{n}", data[n]) for n in ("catch_weight", "maturity"))
    return data.assign(
        catch_weight=smooth(weight, "weight").values,
        stock_weight=smooth(weight, "weight", shift=-0.5).values,
        maturity=smooth(maturity, "maturity", bandwidth=MATURITY_BANDWIDTH).values,
    )
