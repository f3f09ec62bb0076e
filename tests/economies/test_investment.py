import math
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg.cli import main
from strucchg.economies.investment import Economy
from support import reference

BASELINE = Economy()
NO_WEDGE = BASELINE.counterfactual(tau=0)
LEONTIEF = NO_WEDGE.replace(rho_c=-math.inf)
ALL_METHODS = [sc.Relaxation(), sc.ForwardShooting(), sc.BackwardShooting()]
METHODS = pytest.mark.parametrize("method", ALL_METHODS, ids=["relaxation", "forward", "backward"])


def cobb_douglas():
    drivers, t = BASELINE.drivers, np.arange(102)
    sectors = {name: getattr(drivers, name) * 1.004**t for name in ("B_a", "B_m", "B_s")}
    return BASELINE.counterfactual(eps=0, alpha=0.4, chi=drivers.chi * 1.003**t, **sectors)


@pytest.mark.parametrize("method", ["relaxation", "forward", "backward"])
def test_the_study_writes_the_reference_paths(method, tmp_path):
    line = ["replicate", "investment", "--only-path", "--method", method, "--out", str(tmp_path)]
    assert main(line) == 0
    for file, name in (("path", "baseline"), ("nowedge", "nowedge")):
        found, expected = pd.read_csv(tmp_path / f"{file}.csv"), reference(f"investment_{name}")
        assert list(found) == list(expected)
        assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def test_the_report(tmp_path):
    assert main(["replicate", "investment", "--out", str(tmp_path)]) == 0
    assert "calibration is illustrative" in (tmp_path / "report.html").read_text()
    verdicts = pd.read_csv(tmp_path / "figures.csv")["verdict"]
    assert verdicts[0].startswith("not reproducible")
    assert list(verdicts[1:]) == ["check passed"] * 5


def test_balanced_growth():
    baseline = (19.8291809203, 7.5394572361, 6.1514145717, 0.1222489796, 0.1841037917, 1.02)
    assert_allclose(
        BASELINE.balanced_growth(), (*baseline, 0.9073033887, 1.1586251114), atol=1e-10, rtol=0
    )
    free = (22.0611113742, 7.8000879019, 6.2558101057, 0.1116326531, 0.1979821017, 1.02)
    assert_allclose(
        NO_WEDGE.balanced_growth(), (*free, 0.9117126652, 1.1416056464), atol=1e-10, rtol=0
    )


@METHODS
def test_finite_horizon(method):
    expected = reference("investment_horizon120")[:120]
    for name, economy in (("baseline", BASELINE), ("nowedge", NO_WEDGE), ("leontief", LEONTIEF)):
        path = economy.solve(120, finite=True, method=method)
        assert_allclose(path["k"], expected[f"k_{name}"], rtol=1e-9)
        assert path["k_next"][-1] == pytest.approx(economy.balanced_growth().k, rel=1e-12)
    assert_allclose(path["nu_m"][:3], [1, 0.85775125, 0.16604819], atol=1e-7)
    assert path["inv_rate"][0] == pytest.approx(0.31888209, abs=1e-7)
    with pytest.warns(UserWarning, match="shortcut is invalid at dates 0, 1,"):
        path = LEONTIEF.solve(120, finite=True, method=method, shortcut=True)
    assert_allclose(path["k"], expected["k_shortcut"], rtol=1e-9)
    assert path["inv_rate"][0] == pytest.approx(0.22325333, abs=1e-7)


@pytest.mark.filterwarnings("error")
def test_a_valid_shortcut_is_exact_and_silent():
    economy = LEONTIEF.replace(k_0=1.5)
    path = economy.solve(60, shortcut=True)
    assert path["nu_m"][0] > 0.1
    assert_allclose(path["k"], economy.solve(60)["k"], rtol=1e-10)


@METHODS
@pytest.mark.parametrize(
    ("economy", "limit", "figures"),
    [
        (
            BASELINE.counterfactual(chi=1),
            16.59341818,
            {("inv_rate", 0): 0.14296206, ("k", 50): 10.93187826},
        ),
        (
            BASELINE.counterfactual(
                **dict.fromkeys(
                    ("B_a", "B_m", "B_s"), BASELINE.indices(102).consumption_productivity
                )
            ),
            14.12318832,
            {("inv_rate", 0): 0.15021171, ("va_m", 50): 0.34162457},
        ),
        (
            BASELINE.counterfactual(cbar=(0, 0, 0)),
            19.82918092,
            {("inv_rate", 0): 0.11039826, ("k", 50): 11.61080836},
        ),
        (
            cobb_douglas(),
            5.47420054,
            {("k", 1): 1.13532664, ("inv_rate", 0): 0.06458483, ("k", 50): 3.84977031},
        ),
        (
            NO_WEDGE.replace(cbar=(-0.35, 0.45, 0.85), k_0=0.5),
            22.06111137,
            {
                ("k", 1): 0.66557357,
                ("nu_m", 0): 0.97046645,
                ("nu_s", 0): 0.45509802,
                ("sc_m", 2): 0,
                ("nu_m", 3): 0,
                ("sc_s", 1): 0,
                ("nu_s", 2): 0,
            },
        ),
    ],
    ids=["chi", "equal sectors", "homothetic", "cobb-douglas", "two bind"],
)
def test_variants(method, economy, limit, figures):
    assert economy.balanced_growth().k == pytest.approx(limit, abs=1e-7)
    path = economy.solve(60, method=method)
    assert {(name, t): path[name][t] for name, t in figures} == pytest.approx(figures, abs=1e-7)


def test_near_leontief_tends_to_leontief():
    exact = LEONTIEF.solve(60)["k"]
    for rho, gap in ((-1e3, 2e-3), (-1e6, 3e-6)):
        assert gap / 20 < np.abs(NO_WEDGE.replace(rho_c=rho).solve(60)["k"] / exact - 1).max() < gap


def random_economy(seed):
    random = np.random.default_rng(seed)
    return BASELINE.replace(
        alpha=random.uniform(0.3, 0.5),
        beta=random.uniform(0.95, 0.985),
        delta=random.uniform(0.03, 0.1),
        sigma=random.uniform(1, 4),
        eps=random.choice([0, random.uniform(-0.5, 0.1)]),
        rho_c=random.choice([-math.inf, -200, -50, -5, -1, 0, 0.4]),
        rho_x=random.choice([-math.inf, -1, 0, 0.5]),
        cbar=random.uniform([-0.35, 0, 0], [0, 0.6, 0.9]),
        k_0=random.uniform(0.5, 4),
        tau=BASELINE.drivers.tau * random.choice([0, 0.5, 1]),
    )


@pytest.mark.filterwarnings("ignore:Investment is negative")
@pytest.mark.parametrize("seed", range(20))
def test_methods_agree_on_random_economies(seed):
    economy = random_economy(seed)
    for finite in (True, False):
        relaxed = economy.solve(100, finite=finite)
        for method in ALL_METHODS[1 : 3 if finite else 2]:
            path = economy.solve(100, finite=finite, method=method)
            for name in ("k", "c", "inv_rate", "va_m", "nu_m"):
                assert_allclose(path[name], relaxed[name], rtol=1e-8, atol=1e-9)


def test_the_wedge_matches_the_reference_and_gives_its_target_back():
    expected = reference("investment_wedge")
    wedge = BASELINE.recover_wedge(expected["inv_rate"])
    assert_allclose(wedge.path[:100], expected["tau"], atol=1e-8)
    assert_allclose(wedge.k[:100], expected["k"], rtol=1e-8)
    assert_allclose(
        BASELINE.replace(tau=wedge.path).solve(100)["inv_rate"], expected["inv_rate"], atol=1e-10
    )
    assert BASELINE.recover_wedge(expected["inv_rate"], 0.02).last == pytest.approx(
        -0.129, abs=5e-4
    )


def test_binding_constraints_invent_no_wedge():
    economy = NO_WEDGE.replace(cbar=(-0.35, 0.45, 0.85), k_0=0.5)
    assert_allclose(economy.recover_wedge(economy.solve(40)["inv_rate"]).path, 0, atol=1e-9)
    with pytest.warns(UserWarning, match=r"kink at dates \[1, 2\]"):
        assert_allclose(
            LEONTIEF.recover_wedge(LEONTIEF.solve(40)["inv_rate"]).tau[3:], 0, atol=1e-9
        )


def accounts(economy):
    """A century of the series that a statistical office would publish, in a drifting currency."""
    path, inflation = economy.solve(100), 3 * 1.04 ** np.arange(100)
    price = inflation / economy.indices(100).consumption_productivity * path["q"]
    data = path.to_frame()[["inv_rate", "sx_a", "sx_m", "va_a", "va_m", "capital_share", "B_m"]]
    deflators = {f"P_{i}": 100 * inflation / path[f"B_{i}"] for i in "ams"}
    return data.assign(P_x=price, Y=price * path["y"] * path["Z"] / 3, **deflators)


@pytest.mark.parametrize("unused", ["B_m", "capital_share"])
def test_a_country_gives_the_true_inputs_back(unused):
    data = accounts(BASELINE).drop(columns=unused)
    blank = Economy(rho_c=-1, rho_x=0, cbar=(0, 0, 0), k_0=9).replace(chi=1, tau=0, B_a=1)
    fit = blank.fit_country(data, capital_output=1.2 / data["Y"][0])
    for name in ("rho_c", "rho_x", "theta_c", "theta_x", "cbar", "k_0"):
        assert_allclose(getattr(fit.economy, name), getattr(BASELINE, name), rtol=1e-8)
    for name in ("B", "B_a", "B_m", "B_s", "chi"):
        assert_allclose(
            getattr(fit.economy.drivers, name)[:100],
            getattr(BASELINE.drivers, name)[:100],
            rtol=1e-8,
        )
    assert_allclose(fit.wedge.tau, BASELINE.drivers.tau[:99], atol=1e-8)
    assert_allclose(fit.economy.solve(100)["va_m"], data["va_m"], atol=1e-8)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data.drop(columns="P_x"), "lack P_x"),
        (lambda data: data.assign(inv_rate=100 * data["inv_rate"]), "inv_rate must be a fraction"),
        (lambda data: data.assign(Y=data["Y"].mask(data.index == 7)), "at date 7 it is nan"),
        (lambda data: data.assign(B_m=data["B_m"] / 1e3), "no labour technology fits"),
    ],
)
def test_bad_country_data(change, words):
    with pytest.raises(sc.DataError, match=words):
        BASELINE.fit_country(change(accounts(BASELINE)), capital_output=1.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"beta": 1.05}, "utility is not finite"),
        ({"eps": 0.9}, "share would reach 1"),
        ({"rho_c": 1, "k_0": -1}, "2 problems"),
        ({"theta_x": (1, 1, 1)}, "sum to 1"),
        ({"tau": [0, math.nan]}, "date 1"),
        ({"B_m": [1, 1.1]}, "one growth rate"),
        ({"B": 1}, "cbar fades"),
        ({"betta": 1}, "Did you mean 'beta'"),
    ],
)
def test_bad_economies(changes, words):
    with pytest.raises(sc.ModelError, match=words):
        BASELINE.replace(**changes).solve()


def test_faults_are_flagged():
    with pytest.warns(UserWarning, match="Investment is negative at dates 0, 1"):
        BASELINE.replace(k_0=15).solve()
    with pytest.raises(sc.SolveError, match="subsistence"):
        BASELINE.replace(k_0=0.01).solve()
    with pytest.raises(sc.DataError, match="less than subsistence"):
        BASELINE.recover_wedge([0.9, 0.2])


def test_the_model_is_open_to_users():
    with warnings.catch_warnings(action="error"):
        path = sc.solve(BASELINE.model(), range(51), initial={"k_next": 1.2})
    assert path["k"][50] == pytest.approx(12.2438154821, rel=1e-9)
