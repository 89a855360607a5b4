"""A warning for an S-N curve whose amplitude was given as a stress, or in percent."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from ..engine.problem import Problem
from ..errors import ModelWarning
from ..laws import Basquin
from ..loads import Load
from .batch_state import at_even_damage
from .problem_builder import ProblemBuilder

# No metal, and hardly any rubber, has an S-N point above this strain. A model without units may.
_LARGEST_STRAIN = 0.2
# Rubber mounts seldom come alone, so a single law is doubted from this strain on.
_LARGEST_FOR_ONE_LAW = 0.05
# So the amplitude must also be this many times the strains that the load gives. Percent would make it 100.
_FAR_ABOVE = 30.0
_UNDAMAGED = -30.0  # as ln phi


def warn_of_units(builder: ProblemBuilder, load: Load, whole_load: Callable[[], list[Problem]]) -> None:
    largest = _LARGEST_STRAIN if len(builder.laws) > 1 else _LARGEST_FOR_ONE_LAW
    suspects = [
        (index, law)
        for index, law in enumerate(builder.laws)
        if isinstance(law, Basquin) and law.amplitude > largest
    ]
    if not suspects:
        return
    rates = [at_even_damage(problem, np.array([_UNDAMAGED])).rates[0] for problem in whole_load()]
    per_cycle = np.nan_to_num(rates).max(axis=0) * math.exp(_UNDAMAGED) * load.time_of(1.0)
    for index, law in suspects:
        damage = per_cycle[(builder.index == index) & builder.grows].max(initial=0)
        strain = law.amplitude * (damage * law.cycles) ** (1 / law.exponent)
        if 0 < strain < min(law.amplitude / _FAR_ABOVE, _LARGEST_STRAIN):
            warnings.warn(
                f"The S-N curve's amplitude is {law.amplitude:g}, and the load gives strains of about "
                f"{strain:.2g}. The amplitude is a strain, so check its units: divide a stress by the "
                "modulus, and a percentage by 100. Otherwise the life is far too long.",
                ModelWarning,
                stacklevel=2,
            )
