"""lmin.solve, solve_file and Solver, in one process."""
import contextlib
import csv
import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import textwrap
import warnings
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse

import lmin
import structured_sdps
from lmin_run import BUILD, ENVIRONMENT, INPUTS, SOURCE, ProgramTest
from samples import CONES, pack, planted, ring_cut


class Arrays(ProgramTest):
    def assert_planted(self, result, sample):
        self.assertEqual(result.status, "optimal")
        self.assert_near(result.objective, sample.value, 1e-7)
        for name in "xys":
            assert_allclose(getattr(result, name), getattr(sample, name), atol=1e-5)

    def test_any_kind_of_matrix_gives_the_planted_answer_on_either_side(self):
        p = planted()
        halves = sparse.coo_matrix(p.A / 2)
        doubled = sparse.csc_matrix((np.tile(p.A.T[:, ::-1] / 2, 2).ravel(), np.tile(np.arange(len(p.b))[::-1], 24),
                                     np.arange(13) * 2 * len(p.b)), shape=p.A.shape)
        for k, A in enumerate([p.A, p.A.tolist(), np.asfortranarray(p.A), (halves + halves).tocsr(), doubled]):
            result = lmin.solve(A, p.b[:, None], list(p.c), CONES, tol=1e-9, central=True, dualise=k % 2 == 0)
            self.assert_planted(result, p)
        self.assertEqual(doubled.nnz, 2 * p.A.size)
        assert_allclose(np.concatenate([pack(matrix) for matrix in result.S]), p.s[-16:], atol=1e-5)
        assert_allclose(result.Y[1] @ result.S[1], 0, atol=1e-5)

    def test_bounds_and_an_offset_need_no_rows(self):
        for dualise in (False, True):
            result = lmin.solve(np.zeros((0, 2)), [], [1, -1], {}, lower=-2, upper=[np.inf, 5], offset=10,
                                dualise=dualise)
            self.assert_near(result.objective, 3)
            assert_allclose(result.x, [-2, 5], atol=1e-5)

    def test_verdicts_come_with_their_rays(self):
        result = lmin.solve([[1], [-1]], [1, -2], [1], {"l": 2})
        self.assertEqual((result.status, result.objective), ("infeasible", None))
        assert_allclose(result.y / result.y[0], [1, 1])
        self.assertGreater(result.y[0], 0)
        result = lmin.solve([[1]], [1], [1], {"l": 1})
        self.assertEqual(result.status, "unbounded")
        self.assertTrue(result.x[0] <= 1 and result.ray[0] < 0)

    def test_a_solver_is_changed_and_starts_warm(self):
        p = planted()
        with lmin.Solver(p.A, p.b, p.c, CONES, tol=1e-9, central=True) as solver:
            self.assertEqual(solver.solve(max_iter=1).status, "iteration_limit")
            first = solver.solve()
            self.assertEqual(solver.solve(tol=1e-6).iterations, 0)
            solver.update(b=2 * p.b)
            self.assert_near(solver.solve().objective, 2 * p.value, 1e-7)
            with self.assertRaises(ValueError):
                solver.update(b=p.b, c=p.c * np.nan)
            solver.update(c=3 * p.c)
            self.assert_near(solver.solve().objective, 6 * p.value, 1e-7)
        self.assert_planted(first, p)
        with self.assertRaisesRegex(lmin.Error, "closed"):
            solver.solve()
        for start in (first, {"x": p.x, "y": p.y}):
            self.assertEqual(lmin.solve(p.A, p.b, p.c, CONES, start=start).iterations, 0)

    def test_the_low_rank_path_gives_factors(self):
        result = lmin.solve(*ring_cut(50), method="low-rank")
        self.assert_near(result.objective, -50)
        block = result.S[0]
        self.assertIsInstance(block, lmin.Factored)
        self.assertLess(block.V.shape[1], 25)
        assert_allclose(pack(block.toarray()), result.x, atol=1e-12)
        assert_allclose(np.diag(block), 1)

    def test_cliques_give_a_factored_direction(self):
        n = 260
        A, b, c, cones = ring_cut(n)
        A = A.tocsr()
        A = sparse.vstack([A[:n - 1] - A[1:n], A[n:]])  # the diagonal is only constant
        result = lmin.solve(A, 0 * b[1:], c, {**cones, "z": n - 1}, method="splitting")
        self.assertEqual(result.status, "unbounded")
        self.assertIsInstance(result.S[0], lmin.Factored)
        self.assertLess(c @ result.ray, -1e-6 * abs(c) @ abs(result.ray))
        assert_allclose((A @ result.ray)[:n - 1], 0, atol=1e-12 * abs(result.ray).max())

        equations = "".join(f"{i} 0 {i} {i} 1\n{i} 0 {i + 1} {i + 1} -1\n" for i in range(n - 1))
        costs = "".join(f"0 {i + 1} {i} 1\n" for i in range(n - 1))
        path = self.folder / "p.cbf"
        path.write_text(f"VER\n1\nOBJSENSE\nMIN\nPSDVAR\n1\n{n}\nCON\n{n - 1} 1\nL= {n - 1}\n"
                        f"OBJFCOORD\n{n - 1}\n{costs}FCOORD\n{2 * n - 2}\n{equations}")
        ray, = lmin.solve_file(path, method="splitting").ray_X
        self.assertIsInstance(ray, lmin.Factored)
        assert_allclose(np.diag(ray), np.diag(ray)[0])
        self.assertLess(np.diag(ray, 1).sum(), -1e-6 * abs(np.diag(ray, 1)).sum())

    def test_a_quadratic_objective_is_whole_or_a_triangle_and_can_change(self):
        P, A = np.array([[2.0, 1], [1, 2]]), [[-1, -1]]
        for given in P, np.triu(P), sparse.csr_matrix(P):
            with lmin.Solver(A, [-2], [0, 0], {"l": 1}, P=given, tol=1e-9) as solver:
                result = solver.solve()
                assert_allclose([result.objective, *result.x, *result.y], [3, 1, 1, 3], atol=1e-6)
                solver.update(P=np.diag([1, 3]))
                assert_allclose(solver.solve().x, [1.5, 0.5], atol=1e-6)

    def test_exponential_and_power_cones_are_in_the_order_of_scs(self):
        """x0 >= exp(2), x1 >= exp(3 / -1 - 1), x2 <= 16^(1/4) and x3 <= (4 / (1/4))^(1/4); and x4 >= 1 by a matrix."""
        A, b = np.zeros((13, 5)), [-1, 2, 1, 0, -1, 3, 0, 16, 1, 0, 4, 0.75, 0]
        A[[3, 6, 9, 12, 0], range(5)] = -1
        for dualise in False, True:
            result = lmin.solve(A, b, [1, 1, -1, -1, 1], {"s": [1], "ep": 1, "ed": 1, "p": [0.25, -0.25]},
                                dualise=dualise, tol=1e-8)
            assert_allclose(result.x, [np.exp(2), np.exp(-4), 2, 2, 1], atol=1e-6)
            assert_allclose(A.T @ result.y, [-1, -1, 1, 1, -1], atol=1e-6)
            assert_allclose(result.Y[0], [[1]], atol=1e-6)

    def test_an_lp_whose_bounds_are_rows_is_not_taken_for_nearly_dependent(self):
        """Without those rows its columns are dependent, as in any LP; two are nearly parallel too."""
        rng = np.random.default_rng(5)
        A = np.round(rng.normal(size=(40, 120)), 2) * (rng.random((40, 120)) < 0.1)
        A[:, 1] = A[:, 0] * (1 + 1e-4 * rng.random(40))
        x, y, slack = rng.random(120) * (np.arange(120) % 3 == 0), rng.normal(size=40), rng.random(120)
        c = A.T @ y + slack * (x == 0)
        result = lmin.solve(np.r_[A, -np.eye(120)], np.r_[A @ x, 0 * x], c, {"z": 40, "l": 120}, dualise=False)
        self.assertEqual((result.status, len(result.attempts)), ("optimal", 1))
        self.assertLess(result.newton_steps, 20)
        assert_allclose(result.objective, c @ x, rtol=1e-5)

    def test_a_result_declares_each_key_of_the_summary(self):
        result = lmin.solve([[-1]], [0], [1], {"l": 1})
        self.assertEqual(set(result.summary), set(lmin.Result.__annotations__))

    def test_wrong_calls_raise_with_the_cause(self):
        p = planted()
        right = dict(A=p.A, b=p.b, c=p.c, cones=CONES)
        for wrong, cause in (({"b": p.b[1:]}, "b has the shape"), ({"c": p.c * 1j}, "c is no array of real"),
                             ({"A": p.b}, "no matrix"), ({"A": p.A * np.inf}, "A is not finite"),
                             ({"cones": {**CONES, "l": 5}}, "the cones have 30 rows"), ({"cones": {"l": 1.5}}, "whole"),
                             ({"cones": {**CONES, "bu": [1]}}, "'bu'"), ({"tol": -1}, "tol"), ({"toll": 1}, "toll"),
                             ({"start": {"x": [1]}}, "x has the shape"), ({"start": {"z": p.x}}, "'z'"),
                             ({"comm": 0}, "mpi4py"), ({"P": np.eye(2)}, "P has the shape"),
                             ({"P": np.tri(len(p.c))}, "neither symmetric"), ({"P": -np.eye(len(p.c))}, "wrong sign"),
                             ({"P": 1 - np.eye(len(p.c))}, "variable 0 is in a product, and has no square"),
                             ({"time_limt": 1}, "option time_limt; did you mean time_limit")):
            with self.assertRaisesRegex(lmin.ArgumentError, cause):
                lmin.solve(**{**right, **wrong})

    def test_the_manuals_examples_print_what_it_says(self):
        text = (SOURCE / "docs/python.md").read_text().partition("\n## Arrays")[2].partition("## Files")[0]
        names = {}
        with contextlib.redirect_stdout(io.StringIO()) as out:
            exec("".join(re.findall(r"```python\n(.*?)```", text, re.S)), names)
        assert_allclose([names["result"].objective, *names["result"].x], [4, 2, 0.5], atol=1e-6)
        assert_allclose([float(line) for line in out.getvalue().splitlines()[1:]], [2, 4, 6], atol=1e-4)

    def test_threads_take_turns(self):
        samples = [planted(seed) for seed in range(6)]
        with ThreadPoolExecutor(3) as pool:
            for p, result in zip(samples, pool.map(lambda p: lmin.solve(p.A, p.b, p.c, CONES), samples)):
                self.assert_near(result.objective, p.value)


class Datasets(ProgramTest):
    def test_terms_and_bounds_give_the_answer_of_their_file(self):
        for sdp, optimum in structured_sdps.planted([20, 4], 3, seed=7, sense="max"), structured_sdps.bounded(4, "min"):
            result = lmin.solve_datasets({**sdp.datasets(), "sense": sdp.sense})
            self.assert_near(result.objective, optimum)
            sdp.write(self.folder / "p.h5")
            self.lmin("p.h5", "--output", "s.h5")
            with h5py.File(self.folder / "s.h5") as file:
                assert_allclose(result.y, file["y"], atol=1e-4)
                self.assertEqual([f"{k + 1}" for k in result.Z], list(file.get("Z", [])))
                for k, Z in result.Z.items():
                    assert_allclose(Z, file[f"Z/{k + 1}"], atol=1e-4)
            again = lmin.solve_datasets({**sdp.datasets(), "sense": sdp.sense}, start=result)
            self.assertLess(again.iterations, result.iterations)

    def test_the_manuals_example(self):
        names = {"lmin": lmin}
        exec((SOURCE / "docs/python.md").read_text().partition("## Datasets")[2].split("```")[1][len("python"):], names)
        self.assert_near(names["result"].objective, 20)

    def test_scalars(self):
        result = lmin.solve_datasets({"c": [1, 2], "upper": [3, 9], "row_lower": [5], "row_upper": [np.inf],
                                      "offset": 1, "A/row": 0, "A/column": [0, 1], "A/value": [1, 1]})
        assert_allclose([result.objective, *result.x], [8, 3, 2], atol=1e-5)

    def test_a_quadratic_objective_beside_a_power_cone(self):
        """min x^2 / 2 - w s.t. (x, 1, w) in the cone of exponent 1/2, where x^(3/2) = 1/2."""
        result = lmin.solve_datasets({
            "c": [0], "Q/i": 0, "Q/j": 0, "Q/value": [1], "b": [0, 1], "A/row": 0, "A/column": 0, "A/value": [-1],
            "blocks/order": [3], "blocks/kind": [5], "blocks/exponent": 0.5,
            "F/row": [0, 1, -1], "F/block": 0, "F/i": range(3), "F/j": 0, "F/value": [1, 1, -1]})
        self.assertAlmostEqual(result.objective, 0.5**(4 / 3) / 2 - 0.5**(1 / 3), 5)

    def test_wrong_datasets_raise_with_the_cause(self):
        good = structured_sdps.cycle_theta(5)[0].datasets()
        for changes, phrase in (({"L/rows": [0]}, "no dataset 'L/rows'"), ({"L/i": [0, 1]}, "L/i has 2 entries"),
                                ({"L/i": [0.5] * 5}, "integers"), ({"L/i": [0, 1, 2, 3, 5]}, "entry 5 of term 0"),
                                ({"L/i": [0, 1, 2, 3, 3]}, "two entries at 3"), ({"L/block": [1]}, "term 0 is not in"),
                                ({"blocks/lower": [np.nan]}, "bound of block 0"),
                                ({"A/row": [0]}, "A/column is missing")):
            with self.subTest(phrase), self.assertRaisesRegex(lmin.ArgumentError, phrase):
                lmin.solve_datasets({**good, **changes})


class Files(ProgramTest):
    def test_results_are_the_summary_and_the_solution_file(self):
        with open(INPUTS / "expected.tsv") as table:
            rows = list(csv.DictReader(table, delimiter="\t"))
        for row in rows:
            result = lmin.solve_file(INPUTS / row["file"], output=self.folder / "out.h5", json=self.folder / "out.json")
            self.assert_near(result.objective, float(row["objective"]))
            for key, value in json.loads((self.folder / "out.json").read_text()).items():
                self.assertEqual(getattr(result, key), value)
            with h5py.File(self.folder / "out.h5") as file:
                assert_allclose(result.x, file["x"])
                assert_allclose(result.y, file.get("y", []))
                self.assertEqual(len(result.Y), len(file.get("Y", [])))
                for k, block in enumerate(result.Y, 1):
                    assert_allclose(np.asarray(block), file[f"Y/{k}"], atol=1e-14)

    def test_results_carry_the_files_names(self):
        with tempfile.TemporaryDirectory() as folder, lmin.Solver.from_file(SOURCE / "inputs/diet.mps") as solver:
            solver.write_problem(f"{folder}/diet.h5")
            for result in solver.solve(), lmin.solve_file(f"{folder}/diet.h5"):
                self.assertEqual(list(result.values), ["EGGS", "RICE", "LENTILS"])
                assert_allclose([result.values["RICE"], result.duals["PROTEIN"]], [2.5, 1.25], atol=1e-4)
        self.assertEqual(lmin.solve_file(SOURCE / "inputs/fermat.cbf").values, {})

    def test_a_result_is_a_start(self):
        for path in (INPUTS / "lmi.dat-s", INPUTS / "fermat.cbf", SOURCE / "tests/cases/psd-constraints.cbf",
                     SOURCE / "tests/cases/psd-variables.cbf"):
            self.assertEqual(lmin.solve_file(path, start=lmin.solve_file(path, tol=1e-9), max_iter=0).status, "optimal")

    def test_factors_are_those_of_the_solution_file(self):
        for name, optimum in (("maxcut.dat-s", 12.5), ("theta.dat-s", 5**0.5)):
            result = lmin.solve_file(INPUTS / name, method="low-rank", output=self.folder / "out.h5")
            self.assert_near(result.bound, optimum)
            with h5py.File(self.folder / "out.h5") as file:
                assert_allclose(result.Y[0].V, file["Y_factor/1"])
                assert_allclose(result.Y[0].toarray(), file["Y/1"], rtol=0, atol=1e-14)
            self.assert_near(lmin.solve_file(INPUTS / name, start=result).bound, optimum)

    def test_a_written_program_has_the_same_optimum(self):
        p = planted()
        for dualise in (False, True):
            for name in ("out.cbf", "out.h5"):
                lmin.Solver(p.A, p.b, p.c, CONES, offset=2, dualise=dualise).write_problem(self.folder / name)
                self.assert_near(self.solve(name)["objective"], p.value + 2)

    def test_errors_and_warnings_carry_lmins_message(self):
        with self.assertRaisesRegex(lmin.InputError, r"index-out-of-range\.dat-s: line 7"):
            lmin.solve_file(SOURCE / "tests/cases/index-out-of-range.dat-s")
        with self.assertRaisesRegex(lmin.Error, "nowhere"):
            lmin.solve_file(INPUTS / "diet.mps", output=self.folder / "nowhere/out.h5")
        with self.assertWarnsRegex(lmin.SolverWarning, "(?i)upper") as caught:
            lmin.solve_file(SOURCE / "tests/cases/negative-upper-bound.mps")
        self.assertEqual(caught.filename, __file__)
        with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()) as log:
            warnings.simplefilter("error")
            lmin.solve_file(INPUTS / "diet.mps")
            self.assertEqual(log.getvalue(), "")
            lmin.solve_file(INPUTS / "diet.mps", verbose=True)
        self.assertRegex(log.getvalue(), r"status +optimal")


class SignalOnLine(io.StringIO):
    """A log that sends this process a signal at the first line of the table of iterations."""

    def __init__(self, number, times=1):
        super().__init__()
        self.number, self.times = number, times

    def write(self, text):
        for _ in range(self.times if text.startswith("iteration ") and "phase" not in self.getvalue() else 0):
            signal.raise_signal(self.number)
        return super().write(text)


class Host(ProgramTest):
    def solve_and_signal(self, *arguments):
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        with contextlib.redirect_stdout(SignalOnLine(*arguments)):
            return lmin.solve(*ring_cut(60), verbose=True, tol=1e-12, no_newton=True)

    def test_ctrl_c_gives_the_best_answer_and_a_second_one_raises(self):
        result = self.solve_and_signal(signal.SIGINT)
        self.assertEqual(result.status, "interrupted")
        self.assertTrue(result.objective_feasible and result.objective >= -60 - 1e-9)
        self.assertIs(signal.getsignal(signal.SIGINT), signal.default_int_handler)
        with self.assertRaises(KeyboardInterrupt):
            self.solve_and_signal(signal.SIGINT, 2)

    def test_an_exception_from_a_signal_handler_ends_the_solve(self):
        def give_up(*_):
            raise TimeoutError

        self.addCleanup(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, give_up))
        with lmin.Solver(*ring_cut(301), tol=1e-15, no_newton=True, time_limit=60) as solver:
            with self.assertRaises(TimeoutError):
                signal.setitimer(signal.ITIMER_REAL, 0.1)
                solver.solve()
            self.assertEqual(solver.solve(max_iter=1).status, "iteration_limit")

    def test_no_setting_of_threads_hangs(self):
        """It takes an OpenMP build of OpenBLAS, such as conda's, for this to fail."""
        subprocess.run([BUILD / "lmin_tool", "generate", "lp", "700", "1500", "p.h5"], cwd=self.folder, check=True,
                       capture_output=True)
        plain = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
        for variables in {}, {"OMP_NUM_THREADS": "2"}:
            done = subprocess.run([sys.executable, "-c", "import lmin; print(lmin.solve_file('p.h5').status)"],
                                  cwd=self.folder, env={**plain, **variables}, capture_output=True, timeout=100)
            self.assertEqual(done.stdout, b"optimal\n", done.stderr)

    def test_a_plain_script_can_fork_and_launch_jobs_afterwards(self):
        script = textwrap.dedent(f"""
            import multiprocessing, subprocess, lmin
            def variables():
                return set(subprocess.check_output(["env"], text=True).splitlines())
            before = variables()
            kept = lmin.Solver.from_file("{INPUTS}/theta.dat-s")
            print(kept.solve().status)
            with multiprocessing.get_context("fork").Pool(2) as pool:
                print(*(result.status for result in pool.map(lmin.solve_file, ["{INPUTS}/diet.mps"] * 2)))
            print(sorted(line.partition("=")[0] for line in variables() - before))
            no_network = ["env", "OMPI_MCA_btl=self,vader"]  # Open MPI 5 complains of some hosts' interfaces
            subprocess.run([*no_network, "mpirun", "-n", "2", "{BUILD}/lmin_mpi", "--quiet", "{INPUTS}/diet.mps"],
                           check=True)
            """)
        plain = {name: value for name, value in os.environ.items() if not name.startswith(("OMPI_", "OPENBLAS_NUM"))}
        as_root = {name: value for name, value in ENVIRONMENT.items() if "AS_ROOT" in name or "rmaps" in name}
        done = subprocess.run([sys.executable, "-c", script], env={**plain, **as_root, "SLURM_STEP_ID": "0"},
                              capture_output=True, text=True, timeout=120)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertEqual(done.stdout.splitlines(), ["optimal", "optimal optimal", "[]"])
