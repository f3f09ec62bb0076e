"""A model with a closed form, and tools, for the tests of batches."""

import numpy as np

import strucchg as sc
from strucchg.batch import Simulate

ALPHA, BETA = 0.3, 0.9
MOD = """var k c; varexo e; parameters alpha beta; alpha = 0.3; beta = 0.9;
model;
k + c = exp(e)*k(-1)^alpha;
c(+1)/c = beta*alpha*exp(e(+1))*k^(alpha - 1);
end;
initval; k = 0.15; c = 0.4; end;
steady;
shocks; var e; stderr 0.05; end;
extended_path(periods=12, solver_periods=30, order=0);
"""


def growth_model(sd=0.05):
    """With log utility and full depreciation, k = alpha * beta * y whatever the shocks."""
    model = sc.Model("growth")
    alpha, beta = model.parameters(alpha=ALPHA, beta=BETA)
    k, c = model.variables("k c", positive=True)
    y = model.report("y", 1.02**sc.t * sc.exp(model.shock("e", sd=sd)) * k(-1) ** alpha)
    model.equation(k + c == y, name="resources")
    model.equation(1 / c == beta * sc.E(alpha * y(+1) / k / c(+1)), name="euler")
    return model


GROWTH = growth_model()


def simulation(model=GROWTH, **changes):
    return Simulate(model, **{"periods": 12, "initial": {"k": 0.1}} | changes)


def walk(draw, random):
    position = random.standard_normal(5).cumsum()
    return {"position": position, "index": draw}


def patchy(draw, random):
    """Fails in the first six draws, and in every fifth."""
    if draw < 6 or draw % 5 == 0:
        raise sc.SolveError("No luck.", kind="diverging", period=3)
    return walk(draw, random)


def assert_same_bits(one, other):
    assert list(one) == list(other)
    assert one.draws.tolist() == other.draws.tolist()
    assert one.periods.tolist() == other.periods.tolist()
    assert one.failures == other.failures
    for name in one:
        assert np.asarray(one[name]).tobytes() == np.asarray(other[name]).tobytes(), name


def chunks(folder):
    return sorted(folder.glob("*.parquet"))


def snapshot(folder):
    """Enough to tell whether a file was written again."""
    files = (file for file in folder.iterdir() if file.name != ".lock")
    return {file.name: (file.stat().st_mtime_ns, file.read_bytes()) for file in files}
