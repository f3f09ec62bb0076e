"""Zhang's economy of three sectors and three factors: labour, capital and, in agriculture, land.

A planner maximises the sum of ``beta**t * log(C)``. With sectors i = 1, 2, 3,

    y_i = A_i (1 + T_i)**t * L_i**(1 - alpha_i) * X_i**alpha_i      X = (H, K_2, K_3)
    Y = (sum(gamma_i * (y_i - NX_i)**r))**(1 / r)                   r = 1 - 1 / sigma
    K_next + C = (1 - delta) K + Y

Source: Qianxue Zhang, "Estimating nonbalanced growth paths: three-factor model and structural
change".
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import strucchg as sc
from strucchg._errors import listing, raise_together
from strucchg._types import Array
from strucchg.model.expression import Expression

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["SERIES", "Economy"]

ENDS = ("consumption", "capital", "growth", "infinite", "observed")
_TRADE_UNITS = ("fractions", "quantities")
SERIES = ("L1", "L2", "L3", "S1", "S2", "S3", "q1", "logq2", "logq3")
"""What the paper matches: labour shares, value-added shares and real output."""
ANCHORS = {"q1": "ratio", "logq2": "difference", "logq3": "difference"}
BOUNDS = {
    **dict.fromkeys(("T1", "T2", "T3"), (-0.1, 0.2)),
    **dict.fromkeys(("z1", "z2"), (-30.0, 30.0)),
    "sigma": (0.01, 0.99),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Economy:
    """The economy's constants. The defaults are a test economy, which stands for no country.

    Attributes
    ----------
    growth, gamma, sigma
        The productivity growth rates T; the first two CES weights; the elasticity.
    productivity, land, capital
        A and K in the first period, and H. See `unit_free` and `in_paper_units`.
    end, end_value
        ``"consumption"``: C in the last period is `end_value`, as in the paper. ``"capital"``:
        K after it is. ``"growth"``: K keeps its growth rate there. ``"infinite"``: there is no
        last period. ``"observed"``: `capital` has a value a period, and saving is left out.
    net_exports, trade_in
        Periods x sectors, as ``"fractions"`` of own output or as ``"quantities"``; the last row
        holds from then on. A surplus is a transfer abroad. None for a closed economy.

    Examples
    --------
    >>> from strucchg.economies.three_factor import Economy
    >>> round(float(Economy().solve()["C"][-1]), 10)
    2.65
    """

    periods: range = range(60)
    growth: Sequence[float] = (0.04, 0.02, 0.005)
    gamma: Sequence[float] = (0.45, 0.30)
    sigma: float = 0.30
    alpha: Sequence[float] = (0.40, 0.35, 0.30)
    beta: float = 0.96
    delta: float = 0.06
    productivity: Sequence[float] = (1.5, 1.5, 1.8)
    land: float = 1.0
    capital: Any = 1.2
    end: Literal["consumption", "capital", "growth", "infinite", "observed"] = "consumption"
    end_value: float = 2.65
    net_exports: ArrayLike | None = None
    trade_in: Literal["fractions", "quantities"] = "fractions"

    def __post_init__(self) -> None:
        trade = np.asarray([[0, 0, 0]] if self.net_exports is None else self.net_exports, float)
        levels = np.hstack([self.productivity, self.land, self.capital, self.end_value])
        periods, gamma, alpha = self.periods, self.gamma, self.alpha
        rules = [
            (
                isinstance(periods, range) and periods.step == 1 and len(periods) >= 3,
                "periods must be a range of at least 3 consecutive labels",
            ),
            (len(self.growth) == 3 and min(self.growth) > -1, "growth needs three rates above -1"),
            (
                len(gamma) == 2 and min(gamma) > 0 and sum(gamma) < 1,
                "gamma needs two positive weights that add up to less than 1",
            ),
            (0 < self.sigma < math.inf and self.sigma != 1, "sigma must be positive, and not 1"),
            (
                len(alpha) == 3 and all(0 < share < 1 for share in alpha),
                "alpha_1, alpha_2 and alpha_3 must lie between 0 and 1",
            ),
            (0 < self.beta < math.inf, "beta must be positive"),
            (0 <= self.delta <= 1, "delta must be from 0 to 1"),
            (
                len(self.productivity) == 3 and (np.isfinite(levels) & (levels > 0)).all(),
                "three productivities, land, capital and end_value must be positive",
            ),
            (self.end in ENDS, f"end must be one of {listing(ENDS)}"),
            (
                np.shape(self.capital) == ((len(periods),) if self.end == "observed" else ()),
                "capital needs one value a period if it is observed, and else just one",
            ),
            (self.trade_in in _TRADE_UNITS, f"trade_in must be one of {listing(_TRADE_UNITS)}"),
            (
                trade.shape[1:] == (3,) and (self.trade_in != "fractions" or (trade < 1).all()),
                "net_exports must be periods x 3, and as fractions below 1",
            ),
        ]
        raise_together([f"{rule}." for holds, rule in rules if not holds])

    def unit_free(self, labour: ArrayLike, output: float) -> Economy:
        """Set productivity so that each sector makes `output` at these first-period labour shares.

        A gamma is then the sector's share of value added at that allocation, and no result depends
        on the units of money or land.
        """
        alpha, shares = np.array(self.alpha), np.asarray(labour, dtype=float)
        claims = (shares * alpha / (1 - alpha))[1:]
        other = np.append(self.land, np.ravel(self.capital)[0] * claims / claims.sum())
        return replace(self, productivity=tuple(output / (shares ** (1 - alpha) * other**alpha)))

    def in_paper_units(self, land: float) -> Economy:
        """The paper's normalisation: every first productivity is 1, whatever the units."""
        return replace(self, productivity=(1.0, 1.0, 1.0), land=land)

    def paper_gammas(self, values: Mapping[str, Any], land: float) -> Array:
        """The weights that give the same shares under `in_paper_units`, from z1, z2 and sigma."""
        sigma = values.get("sigma", self.sigma)
        levels = np.log(self.productivity)
        levels[0] += self.alpha[0] * math.log(self.land / land)
        return _softmax(
            [(values[f"z{i + 1}"] + (sigma - 1) * (levels[i] - levels[2])) / sigma for i in (0, 1)]
        )

    def gammas(self, values: Mapping[str, Any]) -> dict[str, Array]:
        """gamma1 and gamma2 from z1, z2 and sigma, which may be arrays."""
        sigma = values.get("sigma", self.sigma)
        weights = _softmax([values["z1"] / sigma, values["z2"] / sigma])
        return {"gamma1": weights[0], "gamma2": weights[1]}

    def model(self, weights: Literal["gamma", "z"] = "gamma") -> sc.Model:
        """The equations, to be solved with `conditions`.

        With ``weights="z"`` the parameters gamma1 and gamma2 give way to ``z_i = sigma *
        log(gamma_i / gamma_3)``, which stay of moderate size as sigma goes to 0.
        """
        model = sc.Model("three-factor")
        growth = model.parameters(**_numbered("T", self.growth))
        sigma = model.parameter("sigma", self.sigma)
        if weights == "z":
            z1, z2 = model.parameters(**odds(self.gamma, self.sigma))
            total = _log_sum_exp([z1 / sigma, z2 / sigma, 0.0])
            log_gamma = [z1 / sigma - total, z2 / sigma - total, -total]
        else:
            gamma1, gamma2 = model.parameters(**_numbered("gamma", self.gamma))
            log_gamma = [sc.log(gamma) for gamma in (gamma1, gamma2, 1 - gamma1 - gamma2)]
        alpha = model.parameters(**_numbered("alpha_", self.alpha))
        start = model.parameters(**_numbered("A", self.productivity))
        H = model.parameter("H", self.land)
        if self.end == "observed":
            K = model.exogenous("K", self.capital, start=self.periods.start)
        else:
            K = model.variable("K", positive=True)

        # Labour is counted relative to that in services, so the shares add up by construction.
        relative: list[Any] = [*model.variables("L1_to_L3 L2_to_L3", positive=True), 1.0]
        everyone = sum(relative)
        log_L = [sc.log(part) - sc.log(everyone) for part in relative]
        value = [part / (1 - a) for part, a in zip(relative, alpha, strict=True)]
        claims = [a * part for a, part in zip(alpha[1:], value[1:], strict=True)]
        log_X = [sc.log(H), *(sc.log(K * claim / sum(claims)) for claim in claims)]
        log_y, log_used = [], []
        for i in range(3):
            log_A = sc.log(start[i]) + (sc.t - self.periods.start) * sc.log(1 + growth[i])
            log_y.append(log_A + (1 - alpha[i]) * log_L[i] + alpha[i] * log_X[i])
            log_used.append(self._log_domestic_use(model, i, log_y[i]))

        r = 1 - 1 / sigma
        terms = [log_gamma[i] + r * log_used[i] for i in range(3)]
        log_total = _log_sum_exp(terms)
        Y = model.report("Y", sc.exp(log_total / r))
        # Each sector's sales p_i y_i, relative to Y^(1/sigma).
        log_sales = [terms[i] + (log_y[i] - log_used[i]) for i in range(3)]
        log_wage = [sc.log(1 - alpha[i]) + log_sales[i] - log_L[i] for i in range(3)]
        for i in (0, 1):
            model.equation(sigma * (log_wage[i] - log_wage[2]) == 0, name=f"wage {i + 1}")
        R = model.report("R", alpha[1] * Y * sc.exp(log_sales[1] - log_total - log_X[1]))
        if self.end != "observed":
            self._add_saving(model, K, Y, R)

        for i in range(3):
            model.report(f"L{i + 1}", relative[i] / everyone)
            model.report(f"S{i + 1}", value[i] / sum(value))
            model.report(f"y{i + 1}", sc.exp(log_y[i]))
        model.report("q1", sc.exp(log_y[0]))
        model.report("logq2", log_y[1])
        model.report("logq3", log_y[2])
        return model

    def _log_domestic_use(self, model: sc.Model, sector: int, log_output: Expression) -> Expression:
        if self.net_exports is None:
            return log_output
        column = np.asarray(self.net_exports, dtype=float)[:, sector]
        exports = model.exogenous(f"NX{sector + 1}", column, start=self.periods.start)
        if self.trade_in == "fractions":
            return log_output + sc.log(1 - exports)
        return sc.log(sc.exp(log_output) - exports)

    def _add_saving(self, model: sc.Model, K: Expression, Y: Expression, R: Expression) -> None:
        beta, delta = model.parameters(beta=self.beta, delta=self.delta)
        C, marginal_value = model.variables("C marginal_value", positive=True)
        # Consumption that is out of reach shows as negative final capital, not as a failed solve.
        K_next = model.variable("K_next", positive=self.end != "consumption")
        model.equation(K_next(-1) == K, name="capital")
        model.equation(K_next + C == (1 - delta) * K + Y, name="resources")
        model.equation(marginal_value == (1 - delta + R) / C, name="value of capital")
        model.report("investment", Y - C)
        if self.end in ("consumption", "infinite"):
            model.equation(beta * marginal_value(+1) == 1 / C, name="euler")
            return
        last = model.exogenous("last", [1.0], start=self.periods[-1], beyond="zero")
        goal = model.parameter("K_end", self.end_value) if self.end == "capital" else K * K / K(-1)
        saving = sc.log(beta * C * marginal_value(+1))
        model.equation((1 - last) * saving + last * sc.log(K_next / goal) == 0, name="euler")

    def conditions(self) -> dict[str, Any]:
        """The keyword arguments that go with `model` in `sc.solve` and `sc.estimate`."""
        if self.end == "observed":
            return {"periods": self.periods, "terminal": {}}
        capital = float(self.capital)
        spending = capital * (abs(1 / self.beta - 1) + self.delta + 0.01)
        # Valuing what is left at 1 / (beta c) makes last-period consumption c.
        scrap = {"marginal_value": 1 / (self.beta * self.end_value)}
        return {
            "periods": self.periods,
            "initial": {"K_next": capital} | ({"K": capital} if self.end == "growth" else {}),
            "terminal": None if self.end == "infinite" else scrap,
            "guess": {
                "K": capital,
                "K_next": capital,
                "C": spending,
                "marginal_value": 1 / spending,
            },
        }

    def solve(self) -> sc.Path:
        """The path. Raises `SolveError` if it is infeasible; warns if investment is negative."""
        path = sc.solve(self.model("z"), **self.conditions())
        if reason := infeasibility(path):
            raise sc.SolveError(
                f"{reason}\nThe path is in `error.result`.", kind="infeasible", result=path
            )
        if caveat := negative_investment(path):
            warnings.warn(caveat, stacklevel=2)
        return path

    def at(self, values: Mapping[str, float]) -> Economy:
        """The economy at estimates of T1, T2, T3, gamma1, gamma2 and, if it was free, sigma."""
        return replace(
            self,
            growth=tuple(values[f"T{i}"] for i in (1, 2, 3)),
            gamma=(values["gamma1"], values["gamma2"]),
            sigma=values.get("sigma", self.sigma),
        )

    def estimate(
        self,
        data: Any,
        *,
        share_weight: float = 1.0,
        hold_sigma: bool = False,
        starts: int = 20,
        seed: int = 0,
        **options: Any,
    ) -> sc.Estimate:
        """Estimate the growth rates, weights and elasticity from a table of `SERIES`.

        `share_weight` is W, which multiplies the errors in the six shares. `options` go to
        `sc.estimate`; the paper's estimator is ``method="cochrane-orcutt"``.
        """
        random = np.random.default_rng(seed)
        points = []
        for _ in range(starts):
            growth, gamma = random.uniform(0, 0.05, 3), random.dirichlet([2, 2, 2])[:2]
            sigma = {} if hold_sigma else {"sigma": random.uniform(0.1, 0.9)}
            points.append(
                _numbered("T", growth) | odds(gamma, sigma.get("sigma", self.sigma)) | sigma
            )
        return sc.estimate(
            self.model("z"),
            data,
            {name: pair for name, pair in BOUNDS.items() if name != "sigma" or not hold_sigma},
            weights=dict.fromkeys(SERIES[:6], share_weight),
            anchor=ANCHORS,
            starts=points,
            seed=seed,
            derived=self.gammas,
            **self.conditions(),
            **options,
        )


def odds(gamma: Sequence[float] | Array, sigma: float) -> dict[str, float]:
    """z1 and z2, from the first two weights."""
    return _numbered("z", [sigma * math.log(weight / (1 - sum(gamma))) for weight in gamma])


def infeasibility(path: sc.Path) -> str | None:
    """Why a path that meets the equations cannot be followed; None if it can."""
    if "K_next" not in path.variables or path["K_next"][-1] >= 0:
        return None
    return (
        f"The path is infeasible: consuming {path['C'][-1]:.4g} in the last period leaves capital "
        f"of {path['K_next'][-1]:.4g}."
    )


def negative_investment(path: sc.Path) -> str | None:
    """A caveat if investment is ever negative, which the paper rules out."""
    if "investment" not in path or not (years := path.periods[path["investment"] < 0]).size:
        return None
    return (
        f"Investment is negative in {listing(map(str, years), most=4)}; the paper rules that out."
    )


def _numbered(stem: str, values: Sequence[float] | Array) -> dict[str, float]:
    return {f"{stem}{number}": float(value) for number, value in enumerate(values, 1)}


def _log_sum_exp(terms: Sequence[Any]) -> Expression:
    largest = sc.maximum(*terms)
    return largest + sc.log(sum(sc.exp(term - largest) for term in terms))


def _softmax(log_odds: Sequence[Any]) -> Array:
    """Three weights, from the logs of the first two relative to the third."""
    logs = np.array([*log_odds, np.zeros_like(log_odds[0])])
    return np.asarray(np.exp(logs - np.logaddexp.reduce(logs)))
