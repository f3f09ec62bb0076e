"""Compare with Dynare on random scripts: `python tests/modfile/random_scripts.py COUNT [SEED]`.

Each script is a small linear model followed by statements in random order, so that any difference
in what a statement does to the boundary values shows in the path. Needs Octave and Dynare.
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from run_dynare import dynare_paths

import strucchg as sc


def script(draw):
    def value():
        return draw.choice([f"{draw.uniform(-2, 2):.2f}"] * 3 + ["x + 1", "2*u", "a", "p - v"])

    def some(items):
        return draw.sample(items, draw.randint(1, len(items)))

    def term(name, shifts):
        return "".join(
            f" + 0.{draw.randint(10, 20)}*{name}({s})" for s in shifts if draw.random() < 0.5
        )

    backward, forward = draw.random() < 0.85, draw.random() < 0.85
    lags, leads = [-1, -2, -3] * backward, [1, 2] * forward
    steady = draw.choice(["", "", " + 0.1*STEADY_STATE(x)"])
    lines = [
        "var x p; varexo u v; parameters a b; a = 0.3; b = 0.1;",
        draw.choice(["", "", "", "predetermined_variables p;" * (backward and forward)]),
        f"model; x = a + u{term('x', lags)}{term('u', lags[:2] + leads)};",
        f"p = b + 0.2*p(+{int(forward)}) + x + v{steady}{term('p', leads)}{term('v', lags)}; end;",
    ]
    closed_form = draw.random() < 0.25
    if closed_form:
        extra = draw.choice(["", "p = x + v;", "b = b + u; p = b;"])
        lines.append(f"steady_state_model; x = a + 2*u; {extra} end;")
    uses_history = backward and draw.random() < 0.3

    def block(keyword, names):
        return f"{keyword}; " + " ".join(f"{name} = {value()};" for name in some(names)) + " end;"

    def shocks():
        keyword = draw.choice(
            ["shocks", "shocks", "mshocks", "shocks(overwrite)", "mshocks(overwrite)"]
        )
        spans = ["1", "2:3", "4", "1:4", *["0"] * backward]
        entries = (
            f"var {n}; periods {draw.choice(spans)}; values ({value()});" for n in some(["u", "v"])
        )
        return f"{keyword}; {' '.join(entries)} end;"

    def solve():
        edits = [
            f"oo_.endo_simul({draw.randint(1, 2)}, {draw.choice(['1', 'end'])}) = 3;",
            f"oo_.exo_simul({draw.choice(['1', '2', 'end'])}, :) = [2 1];",
            "oo_.endo_simul(:, 1) = 0.5*oo_.endo_simul(:, end);",
            "a = 0.7;",
            "steady(nocheck);",
            *[""] * 5,
        ]
        return (
            f"perfect_foresight_setup(periods=4);\n{draw.choice(edits)}\nperfect_foresight_solver;"
        )

    choices = [
        lambda: block("initval", ["x", "p", "u", "v"]),
        lambda: (
            block("histval", ["x(0)", "u(0)", "v(0)", "p(0)"])
            if uses_history
            else block("endval", ["x", "p", "u", "v"])
        ),
        lambda: "steady(nocheck);",
        shocks,
        solve,
        lambda: draw.choice(
            [
                f"a = {value()};",
                "resid;",
                "set_param_value('b', a + 1);",
                "oo_.steady_state(1) = 4;",
                "oo_.exo_steady_state(1) = -1;",
            ]
        ),
    ]
    lines += [draw.choice(choices)() for _ in range(draw.randint(3, 9))]
    return "\n".join([*lines, solve(), ""])


def verdict(file):
    try:
        expected = dynare_paths(file)
    except RuntimeError:
        return "Dynare fails"
    try:
        paths = sc.read_mod(file).solve_all()
    except sc.StrucchgError as error:
        print(error)
        return "REFUSED"
    same = all(
        np.allclose(path[name], values, rtol=1e-7, atol=1e-7)
        for path, theirs in zip(paths, expected, strict=True)
        for name, values in theirs.items()
    )
    return "agrees" if same else "DIFFERS"


def main(count, seed=0):
    verdicts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "drawn.mod"
        for number in range(seed, seed + count):
            file.write_text(script(random.Random(number)))
            verdicts[found := verdict(file)] += 1
            if found.isupper():
                print(f"{found} with seed {number}:\n{file.read_text()}", flush=True)
    print(dict(verdicts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
