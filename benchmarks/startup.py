"""Import and first fit in a new process, beside importing pandas in one."""

import os
import subprocess
import sys
import tempfile

from timing import compare, fastest, finish

FIRST_FIT = "import pathmod as pm; pm.sempls(pm.datasets.ECSI, pm.datasets.mobi()).pathCoeff()"

with tempfile.TemporaryDirectory() as folder:
    # Both sides get their bytecode in the first round, whatever this environment's settings.
    variables = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}

    def process(program):
        return lambda: subprocess.run([sys.executable, "-c", program], env=variables, check=True)

    ours, pandas = fastest(process(FIRST_FIT), process("import pandas"), rounds=30)
compare("Import and first fit / import pandas", ours, pandas, at_most=1.4)
finish()
