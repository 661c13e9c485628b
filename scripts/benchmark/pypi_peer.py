"""Solves a problem on one core with a solver from PyPI: `python -m benchmark.pypi_peer PROBLEM SOLVER`, in a virtual
environment with ortools, highspy, clarabel, ecos, scs or piqp. Each is imported only when asked for, because the first
two cannot share a process. They read MPS files. The next three take CBF and SDPA files. Clarabel and PIQP take QPS
files, which highspy reads for them."""
import argparse
import importlib
import math
import time
from pathlib import Path
from typing import Callable

from .cone_form import read_cone_form
from .quadratic_form import read_quadratic_form


def by_pdlp(path: str, tolerance: float, limit: float) -> tuple[str, float, float]:
    pdlp = importlib.import_module("ortools.pdlp.python.pdlp")
    parameters = importlib.import_module("ortools.pdlp.solvers_pb2").PrimalDualHybridGradientParams(num_threads=1)
    reasons = importlib.import_module("ortools.pdlp.solve_log_pb2").TerminationReason
    criteria = parameters.termination_criteria
    criteria.time_sec_limit = limit
    criteria.simple_optimality_criteria.eps_optimal_absolute = tolerance
    criteria.simple_optimality_criteria.eps_optimal_relative = tolerance
    problem = pdlp.read_quadratic_program_or_die(path, False)
    start = time.process_time()
    result = pdlp.primal_dual_hybrid_gradient(problem, parameters)
    value = problem.objective_scaling_factor * (problem.objective_vector @ result.primal_solution
                                                + problem.objective_offset)
    print("iterations", result.solve_log.iteration_count)
    return reasons.Name(result.solve_log.termination_reason), value, time.process_time() - start


def by_highs(path: str, tolerance: float, limit: float, solver: str = "ipx") -> tuple[str, float, float]:
    highspy = importlib.import_module("highspy")
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": limit, "solver": solver, "run_crossover": "off",
               "ipm_optimality_tolerance": tolerance}
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SystemExit(f"this HiGHS refuses {name} = {value}; HiPO needs highspy-extras")
    highs.readModel(path)
    start = time.process_time()
    highs.run()
    return highs.modelStatusToString(highs.getModelStatus()), highs.getObjectiveValue(), time.process_time() - start


def by_hipo(path: str, tolerance: float, limit: float) -> tuple[str, float, float]:
    return by_highs(path, tolerance, limit, "hipo")


def by_clarabel(path: str, _: float, limit: float) -> tuple[str, float, float]:
    clarabel, file = importlib.import_module("clarabel"), Path(path)
    form = read_quadratic_form(file).as_cones() if file.suffix == ".qps" else read_cone_form(file, by_rows=True)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, limit
    cones = [clarabel.ZeroConeT(form.zeros), clarabel.NonnegativeConeT(form.nonnegatives),
             *map(clarabel.SecondOrderConeT, form.second_orders), *map(clarabel.PSDTriangleConeT, form.psd_orders),
             *[clarabel.ExponentialConeT()] * form.exponentials, *map(clarabel.PowerConeT, form.exponents)]
    p, b = type(form.a)((len(form.c), len(form.c))) if form.p is None else form.p, form.dense_b()
    start = time.process_time()
    result = clarabel.DefaultSolver(p, form.c, form.a, b, cones, settings).solve()
    return str(result.status), form.sign * result.obj_val + form.offset, time.process_time() - start


def by_ecos(path: str, *_: float) -> tuple[str, float, float]:
    ecos, form = importlib.import_module("ecos"), read_cone_form(Path(path), by_rows=True)
    if form.psd_orders or form.exponentials or form.exponents:
        return "it is given only second-order cones here", math.nan, 0
    b = form.dense_b()
    equations = (form.a[:form.zeros], b[:form.zeros]) if form.zeros else ()
    cones = form.a[form.zeros:], b[form.zeros:], {"l": form.nonnegatives, "q": form.second_orders}
    start = time.process_time()
    info = ecos.solve(form.c, *cones, *equations, verbose=False)["info"]
    return info["infostring"], form.sign * info["pcost"] + form.offset, time.process_time() - start


def by_scs(path: str, tolerance: float, limit: float) -> tuple[str, float, float]:
    scs, form = importlib.import_module("scs"), read_cone_form(Path(path), by_rows=False)
    cones = {"z": form.zeros, "l": form.nonnegatives, "q": form.second_orders, "s": form.psd_orders,
             "ep": form.exponentials, "p": form.exponents}
    data = {"A": form.a, "b": form.dense_b(), "c": form.c}
    start = time.process_time()
    info = scs.solve(data, cones, verbose=False, eps_abs=tolerance,
                     eps_rel=tolerance, time_limit_secs=limit, max_iters=10**9)["info"]
    return info["status"], form.sign * info["pobj"] + form.offset, time.process_time() - start


def by_piqp(path: str, *_: float) -> tuple[str, float, float]:
    solver, form = importlib.import_module("piqp").SparseSolver(), read_quadratic_form(Path(path))
    fixed = form.row_lower == form.row_upper
    equations = form.a[fixed].tocsc(), form.row_lower[fixed]
    ranges = form.a[~fixed].tocsc(), form.row_lower[~fixed], form.row_upper[~fixed]
    start = time.process_time()
    solver.setup(form.p, form.c, *equations, *ranges, form.lower, form.upper)
    status = solver.solve()
    return status.name, form.sign * solver.result.info.primal_obj + form.offset, time.process_time() - start


def main() -> None:
    solvers: dict[str, Callable[[str, float, float], tuple[str, float, float]]] = {
        "pdlp": by_pdlp, "highs": by_highs, "hipo": by_hipo, "clarabel": by_clarabel, "ecos": by_ecos,
        "scs": by_scs, "piqp": by_piqp}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem")
    parser.add_argument("solver", choices=solvers)
    parser.add_argument("--tol", type=float, default=1e-6, help="by the solver's own measure; Clarabel, ECOS and PIQP "
                        "keep their default, since at 1e-6 their values can be off in the fifth digit")
    parser.add_argument("--time-limit", type=float, default=86400)
    arguments = parser.parse_args()
    status, value, seconds = solvers[arguments.solver](arguments.problem, arguments.tol, arguments.time_limit)
    print(f"status {status}\nobjective {value:.12g}\nCPU seconds after reading {seconds:.4f}")


if __name__ == "__main__":
    main()
