"""A calibrated draw of Rubini and Moro's economy, reduced by hand: in NumPy, and wholly in numba.

The algorithm is strucchg's: Anderson acceleration with a damped fallback, warm starts and Broyden's
method, at the same tolerances. All that the coefficients do not affect is computed once a solve,
the exogenous regressors' cross products included. The two versions share all but the inner loops.
"""

import math

import numpy as np

T, FIRST, K = 400, 144, 9  # Quarters, the first sampled one, regressors.
BETA, DELTA, ALPHA, RHO, K0 = 0.99, 0.015, 0.3, 0.9, 0.4
SIGMA = np.array([0.0035, 0.0116, 0.00001])
CBAR_A, CBAR_S, GROWTH = -0.2730, 2.2714, 8.106
LOG_PRICES = np.log([[0.62, 1.11], [1.0, 1.0], [0.32, 1.12]])
MEMORY = 8
# The regressors are the rows of S: the constant, z (3), their squares (3), f and its square.


def forward_python(eta, s, centre, tfp, g, g_before, theta, x, fitted):
    """Fill the rows of `x` for f, its square and the residual. A recursion wants Python floats."""
    known = eta[:7] @ s - eta[7:] @ centre[7:]
    log, exp, k, rows, (b1, b2) = math.log, math.exp, K0, [], eta[7:].tolist()
    try:
        for base, a, now, before in zip(
            known.tolist(), tfp.tolist(), g.tolist(), g_before.tolist(), strict=True
        ):
            f = log(k - before)
            w = base + f * (b1 + b2 * f)
            rows += (k, f, w)
            k = a * k**theta + (1 - DELTA) * k + now - exp(-w) / BETA
    except (ValueError, OverflowError, TypeError):
        return False
    capital, f, fitted[:] = np.array(rows).reshape(T, 3).T
    x[7], x[8] = f[:-1] - centre[7], f[:-1] ** 2 - centre[8]
    returns = ALPHA * tfp[1:] * capital[1:] ** (theta - 1) + (1 - DELTA)
    x[9] = np.log(BETA * returns) + np.diff(fitted)
    return True


def forward_compiled(eta, s, centre, tfp, g, g_before, theta, x, fitted):
    """The same in one loop, where the wait for each quarter's capital hides the other work."""
    k, shift = K0, eta[7] * centre[7] + eta[8] * centre[8]
    for t in range(T):
        if not g_before[t] < k < 1e100:
            return False
        known = -shift
        for j in range(7):
            known += eta[j] * s[j, t]
        f, y = math.log(k - g_before[t]), tfp[t] * math.exp(theta * math.log(k))
        fitted[t] = w = known + f * (eta[7] + eta[8] * f)
        before, k = k, y + (1 - DELTA) * k + g[t] - math.exp(-w) * (1 / BETA)
        if t < T - 1:
            x[7, t], x[8, t] = f - centre[7], f * f - centre[8]
        if t:
            x[9, t - 1] = math.log(BETA * (ALPHA * y / before + 1 - DELTA)) + w - fitted[t - 1]
    return True


def cholesky_solve(gram, right):
    """For so small a system, compiled loops beat a call to LAPACK."""
    n = len(right)
    low, x = np.empty((n, n)), right.copy()
    for i in range(n):
        for j in range(i + 1):
            total = gram[i, j]
            for p in range(j):
                total -= low[i, p] * low[j, p]
            low[i, j] = total / low[j, j] if j < i else math.sqrt(max(total, 1e-300))
        for p in range(i):
            x[i] -= low[i, p] * x[p]
        x[i] /= low[i, i]
    for i in range(n - 1, -1, -1):
        for p in range(i + 1, n):
            x[i] -= low[p, i] * x[p]
        x[i] /= low[i, i]
    return x


def product_compiled(a, b):
    """a @ b.T"""
    result = np.empty((len(a), len(b)))
    for i in range(len(a)):
        for j in range(len(b)):
            total = 0.0
            for t in range(a.shape[1]):
                total += a[i, t] * b[j, t]
            result[i, j] = total
    return result


def build(compiled):
    """Return calibrate(shocks, theta, start, Kd, Qd) -> spending by quarter, passes."""
    if compiled:
        import numba

        jit = numba.njit(
            fastmath={"reassoc", "contract", "arcp", "nsz", "afn"}, error_model="numpy"
        )
        forward, solve, product = map(jit, (forward_compiled, cholesky_solve, product_compiled))
    else:
        jit, forward, solve = (lambda f: f), forward_python, np.linalg.solve

        def product(a, b):
            return a @ b.T

    @jit
    def fixed_point(start, s, centre, tfp, g, g_before, theta, damping, fitted):
        """`s` has the centred regressors in all quarters but the last; eta is for centred ones."""
        x, gram = np.empty((K + 1, T - 1)), np.empty((K, K))
        x[:7] = s[:, :-1]
        gram[:7, :7] = product(x[:7], x[:7])
        eta, fallback, last_eta, last_change = start.copy(), start, start, start
        steps, differences = np.zeros((MEMORY, K)), np.zeros((MEMORY, K))
        count, pause, has_last, extrapolated, last_size, mix = 0, 0, False, False, 0.0, 1 - damping
        for passes in range(1, 2000):
            size, change = np.inf, start
            if forward(eta, s, centre, tfp, g, g_before, theta, x, fitted):
                sums = product(x[7:], x)
                gram[7:], gram[:, 7:] = sums[:2, :K], sums[:2, :K].T
                change = solve(gram, sums[2, :K])
                change[0] += (sums[2, K] - change @ sums[2, :K]) / (2 * (T - 1 - K))
                if (change[0] - change[1:] @ centre[1:]) ** 2 + change[1:] @ change[1:] < 1e-14:
                    return eta, passes, True
                pulled = gram @ change
                size = math.sqrt(abs(change @ pulled) / (T - 1))
            if extrapolated and not size <= 10 * last_size:
                eta, count, pause, has_last, extrapolated = fallback, 0, 5, False, False
                continue
            if not size < np.inf:
                break
            if size > 0.1:
                count, has_last = 0, False
            if has_last:
                steps[count % MEMORY] = eta - last_eta + mix * (change - last_change)
                differences[count % MEMORY] = change - last_change
                count += 1
            last_eta, last_change, last_size, has_last = eta, change, size, True
            eta = fallback = eta + mix * change
            extrapolated, pause = count > 0 and pause == 0, max(pause - 1, 0)
            if extrapolated:
                held = min(count, MEMORY)
                weighted = product(differences[:held], gram)
                normal = product(weighted, differences[:held])
                normal *= 1 + 1e-14 * np.eye(held)
                eta = eta - solve(normal, weighted @ change) @ steps[:held]
        return eta, passes, False

    @jit
    def crude_start(s, centre, tfp, g, g_before, cycle, theta, kd, qd):
        """Regress along the rule Q = Qd (K / Kd)^0.7 exp(0.2 zhat_m)."""
        x, k = np.empty((K + 1, T)), K0
        x[:7] = s
        for t in range(T):
            q = qd[t] * (k / kd[t]) ** 0.7 * math.exp(0.2 * cycle[t])
            x[7, t], x[9, t] = math.log(max(k - g_before[t], 1e-6)), -math.log(BETA * q)
            k = max(tfp[t] * k**theta + (1 - DELTA) * k + g[t] - q, 1e-6)
        x[8] = x[7] ** 2
        centre[7], centre[8] = x[7].mean(), x[8].mean()
        x[7] -= centre[7]
        x[8] -= centre[8]
        sums = product(x, x)
        return solve(sums[:K, :K], sums[K, :K])

    @jit
    def calibrate(shocks, theta, start, kd, qd):
        cycles, dates, span = shocks * SIGMA.reshape(3, 1), np.arange(1, T + 1), T - 1 - FIRST
        for t in range(1, T):
            for j in range(3):
                cycles[j, t] += RHO * cycles[j, t - 1]
        s, centre, fitted = np.ones((7, T)), np.zeros(K), np.empty(T)
        for j in range(3):  # Each z less that of manufacturing's trend.
            first = cycles[1, FIRST] - cycles[j, FIRST] - LOG_PRICES[j, 0]
            last = cycles[1, -1] - cycles[j, -1] - LOG_PRICES[j, 1]
            s[1 + j] = cycles[j] + first + (last - first) / span * (dates - FIRST - 1)
        relative = s[1:4].copy()
        g = CBAR_A * np.exp(relative[1] - relative[0]) + CBAR_S * np.exp(relative[1] - relative[2])
        g_before = np.concatenate((g[:1], g[:-1]))
        to_point = (1 - theta) * np.array([[1, -(FIRST + 1) / span], [0, 1 / span]])
        point, inverse, eta, total = start.copy(), np.eye(2), np.zeros(K), 0
        step, misses = np.zeros(2), np.zeros(2)
        for iteration in range(40):
            s[1:4] = relative + (point[0] + point[1] * dates)
            s[4:7] = s[1:4] ** 2
            tfp = np.exp(s[2])
            for j in range(1, 7):
                centre[j] = centre[j] if iteration else s[j].mean()
                s[j] -= centre[j]
            done = False
            for attempt in range(iteration == 0, 6):  # Warm, then cold with rising damping.
                if attempt:
                    eta = crude_start(s, centre, tfp, g, g_before, cycles[1], theta, kd, qd)
                damping = 1 - 0.5 ** max(attempt, 1)
                eta, passes, done = fixed_point(
                    eta, s, centre, tfp, g, g_before, theta, damping, fitted
                )
                total += passes
                if done:
                    break
            if not done:
                break
            spending = np.exp(-fitted) / BETA - g
            level = math.log(spending[FIRST])
            found = np.array([level, math.log(spending[-1] / GROWTH) - level])
            if np.abs(found).max() <= 1e-6:
                return spending, total
            if iteration:
                predicted = inverse @ (found - misses)
                if step @ predicted > 0.2 * (step @ step):
                    inverse += np.outer(step - predicted, step @ inverse) / (step @ predicted)
            misses, step = found, -inverse @ found
            point += to_point @ step
        return np.full(T, np.nan), total

    return calibrate
