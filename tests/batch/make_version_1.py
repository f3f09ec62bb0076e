"""How tests/batch/version-1 was made. A later format gets a folder and a script of its own."""

from pathlib import Path

import strucchg as sc
from strucchg.batch import Simulate

model = sc.Model("logarithm")
model.equation(model.variable("x") == sc.log(1 + model.shock("e", sd=0.8)))
folder = Path(__file__).with_name("version-1")
job = Simulate(model, range(2001, 2004))
sc.run_batch(job, 12, seed=1, out=folder, keep="x e mean(x)", chunk=5)
(folder / ".lock").unlink()
