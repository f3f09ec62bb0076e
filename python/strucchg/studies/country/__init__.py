"""The stable-path economy fitted to one country's sector shares and growth."""

from strucchg.studies.country._fit import CountryFit, fit_country

__all__ = ["CountryFit", "fit_country"]
