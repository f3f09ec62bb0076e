"""econpizza, through the Newton routine behind `find_path`, which takes only one period's shock."""

import tempfile
from pathlib import Path

import econpizza
import jax.numpy as jnp
import numpy as np
from econpizza.utilities.newton import newton_for_tridiag_jac

from peers.systems import TOLERANCE

MODEL = """variables: {names}
parameters: [unused]
shocks: {shocks}
definitions: |
    import jax.numpy as jnp
    from types import SimpleNamespace
    from peers.systems import {name} as model_residuals
    calibration = SimpleNamespace(**{parameters})
equations:
{equations}
steady_state:
    fixed_values:
        unused: 0.0
{steady}
"""


def solver(system):
    names, final = [f"v{name}" for name in system.names], system.exogenous[-1].round(6)
    shocks = [f"shock{at}" for at in range(len(final))]  # It wants them zero in the steady state.
    dates = ", ".join(f"[{', '.join(x + date for x in names)}]" for date in ("Lag", "", "Prime"))
    given = ", ".join(f"{level} + {shock}" for level, shock in zip(final, shocks, strict=True))
    call = f"model_residuals({dates}, [{given}], calibration, jnp)"  # JAX merges the repeats.
    text = MODEL.format(
        name=system.name,
        names=names,
        shocks=shocks,
        parameters={name: float(value) for name, value in vars(system.parameters).items()},
        equations="\n".join(f"    ~ {call}[{at}] = 0" for at in range(len(names))),
        steady="\n".join(
            f"        {x}: {v:.17e}" for x, v in zip(names, system.start[-1], strict=True)
        ),
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.yml").write_text(text)
        model = econpizza.load(str(Path(folder, "model.yml")), verbose=False)
    model.solve_stst(verbose=False)
    order, horizon = [names.index(name) for name in model["var_names"]], len(system.exogenous) + 1
    inputs = [shocks.index(name) for name in model["shocks"]]
    # This compiles its Jacobian.
    model.find_path(
        init_state=system.start[0, order],
        horizon=horizon,
        verbose=False,
        raise_errors=False,
        maxit=1,
    )

    def solve(path, exogenous):
        start, moved = jnp.array(path[:, order]), jnp.array((exogenous - final)[:, inputs])
        found, _, failed, message = newton_for_tridiag_jac(
            model["context"]["jav_func"], len(order), horizon, start, moved, False, tol=TOLERANCE
        )
        if failed:
            raise RuntimeError(message)
        path[1:-1, order] = np.asarray(found)[1:-1]

    return solve
