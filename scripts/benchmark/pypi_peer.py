#!/usr/bin/env python3
"""Solves an MPS file on one core with a solver from PyPI: `pip install ortools highspy`, in the virtual environment
that is active. The two are imported only when asked for, because they cannot share a process."""
import argparse
import importlib
import time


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


def by_highs(path: str, tolerance: float, limit: float) -> tuple[str, float, float]:
    highs = importlib.import_module("highspy").Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": limit, "solver": "ipm", "run_crossover": "off",
               "ipm_optimality_tolerance": tolerance}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.readModel(path)
    start = time.process_time()
    highs.run()
    return highs.modelStatusToString(highs.getModelStatus()), highs.getObjectiveValue(), time.process_time() - start


def main() -> None:
    solvers = {"pdlp": by_pdlp, "highs": by_highs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem")
    parser.add_argument("solver", choices=solvers)
    parser.add_argument("--tol", type=float, default=1e-6, help="by the solver's own measure")
    parser.add_argument("--time-limit", type=float, default=86400)
    arguments = parser.parse_args()
    status, value, seconds = solvers[arguments.solver](arguments.problem, arguments.tol, arguments.time_limit)
    print(f"status {status}\nobjective {value:.12g}\nCPU seconds after reading {seconds:.2f}")


if __name__ == "__main__":
    main()
