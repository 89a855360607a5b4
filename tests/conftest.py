import os
from importlib.util import find_spec
from pathlib import Path

from hypothesis import settings

# Tests run side by side, and BLAS threads would only fight over the cores. This is before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Other processes get the copy of the package that is under test, and so its compiled kernels.
os.environ["PYTHONPATH"] = str(Path(find_spec("lumped").origin).parents[1])

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
