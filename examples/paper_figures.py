"""Redraw the result figures of Roy and Cusumano's paper, and measure its claims.

python examples/paper_figures.py [--quick] [--out FOLDER]
"""

import argparse
import warnings
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from paper import one_dof_damage, one_dof_statistics, two_dof_phase, two_dof_statistics

import lumped

# Each draws on the Figure that it is given, and yields the claims that it measured.
FIGURES = {
    "damage": one_dof_damage.damage_curves,
    "cdf": one_dof_damage.averaged_and_coupled_cdf,
    "pareto": one_dof_statistics.pareto_limit,
    "scatter": one_dof_statistics.scatter_and_fn_curve,
    "portraits": two_dof_phase.portraits,
    "separatrices": two_dof_phase.separatrices,
    "brittle-life": two_dof_statistics.brittle_life,
    "brittle-place": two_dof_statistics.brittle_place,
    "ductile": two_dof_statistics.ductile_scatter,
}
STYLE = {"font.size": 9, "axes.titlesize": 9, "legend.fontsize": 8}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="few samples: rough figures and verdicts")
    parser.add_argument("--out", type=Path, default="paper-figures", metavar="FOLDER", help="where to write")
    options = parser.parse_args()
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"can't make the folder {options.out}: {error.strerror}")

    print("| Figure | The paper's claim | Measured | Reproduced |\n| --- | --- | --- | --- |")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # The paper's figures are of the averaged equations, valid or not. The last claim measures the cost.
        warnings.simplefilter("ignore", lumped.AveragingWarning)
        for name, draw in FIGURES.items():
            figure = Figure(figsize=(9.6, 3.7), dpi=85, layout="constrained")
            for claim, measured, holds in draw(figure, options.quick):
                print(f"| {name} | {claim} | {measured} | {'yes' if holds else '**no**'} |", flush=True)
            figure.savefig(options.out / f"paper-{name}.png")
    print(f"\nThe figures are in {options.out}.")


if __name__ == "__main__":
    main()
