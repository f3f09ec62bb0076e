"""The shooting algorithms in plain Python: the yardstick for bench_shooting.py.

They are written as a careful researcher would: equations reduced by hand, everything that does not
depend on the trial computed beforehand, and scalar Newton steps with warm starts.
"""

import math
from itertools import takewhile


def bisect(too_high, low, high):
    """Narrow a bracket to neighbouring doubles."""
    while low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if too_high(middle) else (middle, high)
    return low, high


class Investment:
    """The investment economy with CES production and consumption."""

    def __init__(self, economy, dates):
        indices = economy.indices(dates + 1)
        unit, price = indices.efficiency_unit, indices.investment_price
        growth = unit[1:] / unit[:-1]
        patience = economy.beta / (1 + economy.drivers.over(dates).tau)
        discount = (
            patience * (price[1:] / price[:-1]) ** (1 - economy.sigma) / growth**economy.sigma
        )
        self.economy, self.dates, self.limit = economy, dates, economy.balanced_growth()
        self.growth, self.discount = growth.tolist(), discount.tolist()
        self.scale = indices.output_scale.tolist()
        self.weights, self.kinks = indices.weights.T.tolist(), indices.kinks.T.tolist()
        self.top_kink = indices.kinks.max(axis=0).tolist()
        self.offset = (indices.weights * indices.kinks).sum(axis=0).tolist()

    def produce(self, t, k):
        """Goods on hand, and their derivative: the gross return."""
        alpha, eps, kept = self.economy.alpha, self.economy.eps, 1 - self.economy.delta
        capital_part = alpha * k**eps
        bracket = capital_part + 1 - alpha
        y = self.scale[t] * bracket ** (1 / eps)
        return y + kept * k, y * capital_part / (bracket * k) + kept

    def spend(self, t, z):
        if z >= self.top_kink[t]:
            return z - self.offset[t]
        rho = self.economy.rho_c
        power = 1 - self.economy.sigma / (1 - rho)
        goods = list(zip(self.weights[t], self.kinks[t], strict=True))
        # Newton's method in log(c / z), kept inside a bracket.
        low, high, x = 0.0, math.inf, 0.0
        for _ in range(100):
            level = z * math.exp(power * x)
            terms = [w * (max(level, kink) / level) ** rho for w, kink in goods]
            free = sum(w for w, kink in goods if kink < level) / sum(terms)
            step = (power * x + math.log(sum(terms)) / rho - x) / (1 - power * free)
            if abs(step) < 1e-13:
                break
            low, high = (x, high) if step > 0 else (low, x)
            x = x + step if low + 1e-9 * x < x + step < high else (low + high) / 2
        return sum(w * max(level - kink, 0) for w, kink in goods)

    def _march_forward(self, start, k, z):
        """The path of k, and whether consumption was too high."""
        path, power = [k], 1 / self.economy.sigma
        on_hand = self.produce(start, k)[0]
        for t in range(start, self.dates):
            k = (on_hand - self.spend(t, z)) / self.growth[t]
            if k <= 0 or z < 1e-9 * self.limit.c:
                return path, k <= 0
            path.append(k)
            on_hand, gross = self.produce(t + 1, k)
            z *= (self.discount[t] * gross) ** power
        return path, k < self.limit.k

    def forward(self, wanted):
        """Bisect; keep the dates on which both bracketing paths agree; restart from the last."""
        trusted = [self.economy.k_0]
        while len(trusted) < wanted:
            start, k = len(trusted) - 1, trusted[-1]
            most = self.produce(start, k)[0] + max(self.offset[start], 0)
            ends = bisect(lambda z, t=start, k=k: self._march_forward(t, k, z)[1], 0.0, most)
            low, high = (self._march_forward(start, k, z)[0] for z in ends)
            trusted += _agreed(low, high)
        return trusted[:wanted]

    def _march_backward(self, z):
        k, path, power = self.limit.k, [], 1 / self.economy.sigma
        for t in reversed(range(self.dates)):
            needed = self.growth[t] * k + self.spend(t, z)
            for _ in range(50):
                on_hand, gross = self.produce(t, k)
                step = (on_hand - needed) / gross
                k = max(k - step, k / 10)
                if abs(step) < 1e-9 * k:
                    break
            if k < 1e-12 or z < 1e-9 * self.limit.c:
                return [0.0]
            path.append(k)
            z /= (self.discount[t - 1] * self.produce(t, k)[1]) ** power
        return path[::-1]

    def backward(self):
        """From k* at the last date, bisect on z a date earlier until the path starts at k_0."""
        target = self.economy.k_0
        _, z = bisect(lambda z: self._march_backward(z)[0] > target, 0.0, 2 * self.limit.c)
        return self._march_backward(z)


class Strap:
    """The stable-path economy with CES demand, over the years from `first - padding`."""

    def __init__(self, values, first, wanted, padding=600):
        self.alpha, self.kept, self.power = (
            values["alpha"],
            1 - values["delta"],
            1 / values["theta"],
        )
        self.start, self.wanted = padding, wanted

        def productivity(use, year):
            r, years = values[f"sigma_{use}"] - 1, year - values["t0"]
            terms = (
                values[f"omega_{use}{j}"] * (1 + values[f"gamma_{j}"]) ** (r * years) for j in "ams"
            )
            return sum(terms) ** (1 / r) * (1 + values["gamma_x"] * (use == "x")) ** years

        years = range(first - padding, first + wanted + padding)
        ax, ac = ([productivity(use, year) for year in years] for use in "xc")
        self.growth, self.discount, guide = [], [], []
        for t in range(len(years) - 1):
            g = (ax[t + 1] / ax[t]) ** (1 / (1 - self.alpha))
            prices = (ac[t + 1] / ac[t] * ax[t] / ax[t + 1]) ** (1 - values["theta"])
            self.growth.append(g)
            self.discount.append(values["beta"] * prices / g ** values["theta"])
            guide.append(
                (self.alpha / (1 / self.discount[t] - self.kept)) ** (1 / (1 - self.alpha))
            )
        self.guide, self.lowest, self.highest = guide, 0.1 * min(guide), 1.5 * max(guide)

    def _march_forward(self, start, k, c):
        """The path of k, and whether consumption was too high."""
        path, y = [k], k**self.alpha
        for t in range(start, len(self.growth)):
            k = (y + self.kept * k - c) / self.growth[t]
            if not self.lowest < k < self.highest:
                break
            path.append(k)
            y = k**self.alpha
            c *= (self.discount[t] * (self.kept + self.alpha * y / k)) ** self.power
        return path, k < self.guide[t]

    def _consumption(self, start, k):
        return bisect(
            lambda c: self._march_forward(start, k, c)[1], 0.1 * k**self.alpha, k**self.alpha + k
        )

    def _past_too_high(self, k):
        c = self._consumption(self.start, k)[0]
        for t in reversed(range(self.start)):
            c /= (self.discount[t] * (self.kept + self.alpha * k ** (self.alpha - 1))) ** self.power
            needed = self.growth[t] * k + c
            for _ in range(50):
                y = k**self.alpha
                step = (y + self.kept * k - needed) / (self.kept + self.alpha * y / k)
                k = max(k - step, k / 10)
                if abs(step) < 1e-9 * k:
                    break
            if not self.lowest < k < self.highest:
                break
        return k > self.guide[t]

    def double_recursive(self):
        """Bisect on the first k, with a bisection on c inside; then shoot forward with restarts."""
        trusted = [bisect(self._past_too_high, 0.9 * self.guide[self.start], self.guide[-1])[0]]
        while len(trusted) < self.wanted:
            start, k = self.start + len(trusted) - 1, trusted[-1]
            low, high = (self._march_forward(start, k, c)[0] for c in self._consumption(start, k))
            trusted += _agreed(low, high)
        return trusted[: self.wanted]


def _agreed(low, high):
    """The values after the first for as long as two paths agree."""
    pairs = zip(low[1:], high[1:], strict=False)
    return [a for a, _ in takewhile(lambda pair: abs(pair[0] / pair[1] - 1) < 1e-11, pairs)]
