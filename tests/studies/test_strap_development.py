from functools import cache

import pytest
from numpy.testing import assert_allclose

from strucchg.data import bundled_panel
from strucchg.studies.strap._country_facts import Line, country_years, fit_line
from strucchg.studies.strap._development import GROWTH, one_sector, recalibrate
from strucchg.studies.strap._development_report import INDUSTRY, share_errors, shares_by_income
from support import reference

CASES = {
    "benchmark": ((0.567386103467, 1.00932851507), (0.08, 0.10, 0.12)),
    "nonhomothetic": ((0.547813330569, 1.00584750763), (0.10, 0.11, 0.16)),
}


@cache
def development(variant):
    return recalibrate(variant, {})


@pytest.mark.parametrize("variant", CASES)
def test_recalibration_matches_the_reference(variant):
    found = development(variant)
    assert_allclose([found.factor, found.beta], CASES[variant][0], rtol=1e-9)
    expected = (
        reference("strap_development").query("variant == @variant").set_index("year").iloc[:, 1:]
    )
    assert_allclose(found.table.loc[expected.index, expected.columns], expected, rtol=1e-8)


@pytest.mark.parametrize("variant", CASES)
def test_errors_against_the_sector_data(variant):
    data = shares_by_income(bundled_panel("ggdc", INDUSTRY), bundled_panel("pwt"))
    data = data.drop("MAR")  # The reference figures miss it, as GGDC calls Morocco MOR.
    assert len(data) == 1862
    assert_allclose(share_errors(development(variant).table, data), CASES[variant][1], atol=0.005)


@pytest.mark.parametrize("min_years", [0, 30])
def test_penn_world_table_fits_match_the_reference(min_years):
    measures = country_years(bundled_panel("pwt"), min_years)
    expected = reference("strap_pwt_fits").query("min_years == @min_years")
    found = [fit_line(measures, name) for name in expected["variable"]]
    assert_allclose(found, expected[list(Line._fields)], rtol=1e-6)


def test_one_sector_model_goes_from_its_start_to_the_targets():
    table = one_sector({}, 7.0, 2.0)
    assert_allclose(table.iloc[0][["log_income", "capital_output"]], [7, 2])
    assert_allclose(table.iloc[300][["growth_10y", "capital_output"]], [GROWTH, 4.54], rtol=1e-6)
