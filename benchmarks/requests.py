"""Varied problems for `accuracy`, and a server that times them under whichever kdvrun it finds.

It reads a problem's name and an accuracy from each line, and answers with seconds of the processor.
"""

import math
import sys
import time
import warnings

import kdvrun


def _problem(initial: str | dict, domain: tuple, end: float, **equation: float) -> dict:
    return {"initial": initial, "domain": domain, "time": end, "equation": equation}


PROBLEMS = {
    "Zabusky–Kruskal": _problem("cos(pi*x)", (0, 2), 3.6 / math.pi, dispersion=0.022**2),
    "its recurrence": _problem("cos(pi*x)", (0, 2), 30.4 / math.pi, dispersion=0.022**2),
    "a dispersive shock": _problem("cos(pi*x)", (0, 2), 0.6, dispersion=1e-4),
    "cnoidal wave": _problem({"solution": "cnoidal", "a": 3.332, "v": 0.784}, (0, "period"), 20),
    "soliton": _problem({"solution": "soliton", "v": 7}, (-15, 15), 1),
    "soliton, five laps": _problem({"solution": "soliton", "v": 1}, (-30, 30), 300),
    "collision": _problem({"solution": "n_soliton", "kappa": [2, 1], "B": [1e4, 1]}, (-40, 40), 3),
    "three solitons": _problem("12*sech(x)^2", (-15, 35), 0.5, nonlinearity=6),
    "Gaussian": _problem("4*exp(-x^2/4)", (-30, 50), 10),
    "trough": _problem("-2*sech(x)^2", (-60, 30), 2),
    "two long waves": _problem("0.8*sin(pi*x/64 + 1) + 0.6*sin(pi*x/32)", (0, 128), 100),
    "weak waves": _problem("0.1*cos(x) + 0.05*sin(3*x)", (0, 2 * math.pi), 10),
}
ACCURACIES = (1e-4, 1e-7, 1e-10)


def main() -> None:
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        name, accuracy = line.rsplit(maxsplit=1)
        began = time.process_time()
        try:
            kdvrun.solve(**PROBLEMS[name], accuracy=float(accuracy))
        except kdvrun.RunError:
            began = math.nan
        print(time.process_time() - began, flush=True)


if __name__ == "__main__":
    main()
