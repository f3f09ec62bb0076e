"""Store Dynare's extended path of each file here, with its draws. Needs Octave and Dynare."""

import shutil
import subprocess
import tempfile
from pathlib import Path

SCRIPT = """dynare {name} nolog nograph
options_.dynatol.f = 1e-12; options_.dynatol.x = 1e-12; options_.solve_tolf = 1e-10;
draws = oo_.exo_simul(1:12, :);
found = extended_path([], 12, draws, options_, M_, oo_);
names = [M_.endo_names(1:M_.orig_endo_nbr); M_.exo_names];
file = fopen('{table}', 'w'); fprintf(file, '%s\\n', strjoin(names', ',')); fclose(file);
values = [found.data(2:end, 1:M_.orig_endo_nbr), draws];
dlmwrite('{table}', values, '-append', 'precision', '%.13g');
"""

for file in sorted(Path(__file__).resolve().parent.glob("*.mod")):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(file, folder)
        script = SCRIPT.format(name=file.stem, table=file.with_suffix(".csv"))
        subprocess.run(
            ["octave-cli", "-q", "--no-history", "--eval", script],
            cwd=folder,
            check=True,
            timeout=40,
        )
