"""--method smoothed and subgradient without --diam."""
import itertools

import h5py
import numpy as np

import lmin_paper
import lmin_run
import lmin_samples

METHODS = ("subgradient", "smoothed")
FORMS = ("standard", "inequality")


def kept_key(problem, form):
    return "bound" if ".dat-s" in str(problem) and form == "standard" else "objective"


def error_of(run, key, optimum):
    return (run[key] - optimum) / (run["interior_objective"] - optimum)


class Adaptive(lmin_run.ProgramTest):
    def assert_proves(self, problem, optimum, method, eps, form, *options, **launch):
        run = self.solve(problem, "--method", method, "--eps", eps, "--form", form, *options, **launch)
        self.assertIn(run["status"], ("eps_optimal", "optimal"))
        self.assertTrue(run["objective_feasible"] and run["bound_feasible"])
        self.assertTrue(run["bound"] - 1e-9 <= optimum <= run["objective"] + 1e-9, run)
        self.assertLessEqual(error_of(run, kept_key(problem, form), optimum), eps)
        return run

    def test_a_bound_proves_eps_on_every_cone_and_in_both_forms(self):
        problems = {"theta.dat-s": lmin_samples.cycle_theta(self.folder / "theta.dat-s", 7),
                    "p.dat-s": lmin_samples.planted_sdp(self.folder / "p.dat-s", [6, 4], 6),
                    lmin_run.INPUTS / "fermat.cbf": (2 + 3**0.5)**0.5}
        for (problem, optimum), method, form in itertools.product(problems.items(), METHODS, FORMS):
            with self.subTest(problem=problem, method=method, form=form):
                self.assert_proves(problem, optimum, method, 0.02 if method == "subgradient" else 1e-4, form)

    def test_an_lp_with_free_and_boxed_variables(self):
        optimum = lmin_samples.planted_lp(self.folder / "p.mps", 8, 20)
        for options, ranks in (([], 1), (["--no-presolve"], 1), (["--no-presolve"], 3)):
            self.assert_proves("p.mps", optimum, "smoothed", 1e-2, "standard", *options, ranks=ranks)
        self.assert_proves("p.mps", optimum, "subgradient", 0.05, "standard", "--line-search")

    def test_without_eps_the_bracket_closes_to_the_tolerance(self):
        problem = lmin_paper.planted(True, 12, central=False)
        run = self.solve(problem.write(self.folder)[0], "--method", "smoothed")
        self.assertEqual(run["status"], "optimal")
        self.assert_near(run["objective"], problem.optimum, 3e-6)

    def test_new_interior_points_shorten_the_run_and_keep_the_first_as_the_measure(self):
        """Conjugate gradients keep the first E."""
        optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [12, 5], 14)
        for form, ranks in zip(FORMS * 2, (1, 2, 3, 4)):
            first = self.solve("p.dat-s", "--method", "smoothed", "--form", form, "--gram", "cg", "--eps", 1e-5,
                               "--max-iter", 400, code=3)
            run = self.assert_proves("p.dat-s", optimum, "smoothed", 1e-5, form, "--max-iter", 400, ranks=ranks)
            self.assertIn("E moves", run["log"])
            self.assertNotIn("E moves", first["log"])
            self.assert_near(run["interior_objective"], first["interior_objective"])

    def test_new_interior_points_take_the_subgradient_method_to_three_digits(self):
        optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [6, 4], 6)
        for form in FORMS:
            run = self.assert_proves("p.dat-s", optimum, "subgradient", 1e-3, form, "--max-iter", 3000)
            self.assertIn("E moves", run["log"])

    def test_the_error_is_measured_from_the_given_point(self):
        problem = lmin_paper.planted(False, 6, central=False)
        root = np.diag(np.arange(1.0, 7))
        lmin_paper.write_point(self.folder / "e.h5", "Y/1", root @ root)
        name = problem.scaled(root).write(self.folder)[0]
        run = self.assert_proves(name, -problem.optimum, "smoothed", 1e-3, "standard", "--interior", "e.h5")
        self.assert_near(run["interior_objective"], -problem.c.trace(), 1e-12)

    def test_a_given_point_is_judged_on_the_problem_as_stated(self):
        """Presolve would remove the third column, and with it the bound that the point lies on."""
        lmin_paper.write_mps(self.folder / "p.mps", "G", np.array([[1, 2, 0, 1], [2, 1, 0, 1]]), [4, 4], [1, 1, 1, 1],
                             [" FX B X3 1"])
        arguments = ["p.mps", "--method", "smoothed", "--interior", "e.h5"]
        lmin_paper.write_point(self.folder / "e.h5", "x", [3.0, 2, 0, 1])
        self.assert_refused(arguments, "not strictly feasible")
        lmin_paper.write_point(self.folder / "e.h5", "x", [3.0, 2, 5, 1])
        self.solve(*arguments, "--max-iter", 5, "--checkpoint", "c.h5", code=3)
        run = self.solve("p.mps", "--restart", "c.h5")
        self.assertEqual(run["status"], "optimal")
        self.assert_near(run["interior_objective"], 11, 1e-12)
        self.assert_near(run["objective"], 3)

    def test_a_limit_leaves_the_best_feasible_point(self):
        optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [12], 10)
        for method, form in itertools.product(METHODS, FORMS):
            key = kept_key("p.dat-s", form)
            runs = [self.solve("p.dat-s", "--method", method, "--form", form, "--eps", 1e-9, "--max-iter", limit,
                               code=3) for limit in ((50, 200) if method == "subgradient" else (5, 20))]
            self.assertTrue(all(run["status"] == "iteration_limit" and run[key + "_feasible"] for run in runs))
            self.assertTrue(0 <= error_of(runs[1], key, optimum) < error_of(runs[0], key, optimum) < 1)

    def test_a_goal_out_of_reach_ends_stalled(self):
        lmin_samples.planted_sdp(self.folder / "p.dat-s", [6], 6)
        run = self.solve("p.dat-s", "--method", "subgradient", "--gram", "cg", "--tol", 1e-12, code=4)
        self.assertEqual((run["status"], run["bound_feasible"]), ("stalled", True))

    def test_a_warm_start_is_not_lost(self):
        lmin_samples.planted_sdp(self.folder / "p.dat-s", [12], 10)
        self.solve("p.dat-s", "--output", "s.h5")
        for form in FORMS:
            run = self.solve("p.dat-s", "--method", "subgradient", "--form", form, "--eps", 1e-3,
                             "--warm-start", "s.h5", "--max-iter", 500)
            self.assertIn(run["status"], ("eps_optimal", "optimal"))

    def test_entries_that_are_fixed_become_masks(self):
        lmin_samples.cycle_theta(self.folder / "p.dat-s", 9)
        for options in ([], ["--diam", 13]):
            log = self.solve("p.dat-s", "--method", "smoothed", "--eps", 0.1, *options)["log"]
            self.assertIn("of order 1; rows that only fix an entry: 9", log)

    def test_unbounded_along_the_boundary(self):
        matrix = np.array([[1, -1, 1, 0], [0, 0, 1, 2]])
        lmin_paper.write_mps(self.folder / "p.mps", "E", matrix, [1, 3], [-1, 0.5, 3, 1])
        for method in METHODS:
            run = self.solve("p.mps", "--method", method, "--no-presolve", "--output", "s.h5")
            self.assertEqual(run["status"], "unbounded")
            self.tool("check", "p.mps", "s.h5")

    def test_what_does_not_fit_is_refused(self):
        lmin_paper.write_mps(self.folder / "p.mps", "E", np.array([[1, 1, 1, -1], [1, 2, 3, -1]]), [1, 1], [1, 2, 3, 4])
        for options in ([], ["--no-newton"]):
            self.assert_refused(["p.mps", "--method", "smoothed", "--no-presolve", *options], "no interior",
                                "--method splitting", ranks=2)
        self.assert_refused(["p.mps", "--method", "smoothed", "--form", "inequality"], "equations", "--form standard")
        lmin_samples.cycle_theta(self.folder / "p.dat-s", 5)
        self.assert_refused(["p.dat-s", "--method", "subgradient", "--line-search"], "for an LP")


class Restart(lmin_run.ProgramTest):
    def written(self, name):
        with h5py.File(self.folder / name) as file:
            return [file[key][...].tobytes() for key in ("x", "y", "Y/1") if key in file]

    def assert_bit_for_bit(self, *arguments, stops, ranks=1):
        whole = self.solve(*arguments, "--max-iter", stops[-1], "--output", "whole.h5", ranks=ranks, code=(0, 3))
        self.assertGreater(whole["iterations"], stops[-2])
        for path in self.folder.glob("c.h5*"):
            path.unlink()
        for stop in stops:
            last = self.solve(*arguments, "--max-iter", stop, "--checkpoint", "c.h5", "--resume", "--output", "last.h5",
                              ranks=ranks, code=(0, 3))
        self.assertEqual(last["resumed_at"], stops[-2])
        for key in ("status", "objective", "bound", "iterations", "levels", "interior_objective"):
            self.assertEqual(last[key], whole[key], key)
        self.assertTrue(self.written("last.h5") == self.written("whole.h5"))

    def test_in_the_searches_and_the_adaptive_schedules(self):
        lmin_samples.planted_lp(self.folder / "p.mps", 8, 20)
        lmin_samples.planted_sdp(self.folder / "p.dat-s", [7, 4], 12)
        for method in (["subgradient"], ["smoothed", "--gram", "cg"]):
            with self.subTest(method=method):
                self.assert_bit_for_bit("p.mps", "--method", *method, "--no-presolve",
                                        stops=[3, 50, 112, 122, 200, 300])
                self.assert_bit_for_bit("p.dat-s", "--method", *method, "--form", "inequality",
                                        "--grid-order", 5, stops=[1, 105, 180], ranks=2)

    def test_while_the_interior_point_moves(self):
        lmin_samples.planted_lp(self.folder / "p.mps", 8, 20)
        lmin_samples.planted_sdp(self.folder / "p.dat-s", [7, 4], 12)
        self.assert_bit_for_bit("p.mps", "--method", "smoothed", "--no-presolve", stops=[25, 40, 300], ranks=3)
        self.assert_bit_for_bit("p.dat-s", "--method", "smoothed", "--form", "inequality", "--grid-order", 5,
                                stops=[12, 24, 300], ranks=2)

    def test_in_the_published_schemes(self):
        name = lmin_paper.planted(True, 9, central=False).write(self.folder)[0]
        for options in (["smoothed"], ["subgradient", "--line-search"]):
            self.assert_bit_for_bit(name, "--diam", 3, "--eps", 0.1, "--method", *options,
                                    stops=[7, 52, 81, 400, 10**5])


class PublicProblems(lmin_run.ProgramTest):
    def test_smoothed_is_within_a_hundredth_by_150_iterations(self):
        folder = lmin_run.public_data("sdplib")
        for name, optimum in (("mcp124-1", 141.9905), ("theta2", 32.87917)):
            run = self.solve(next(folder.glob(f"{name}.dat-s*")), "--method", "smoothed", "--eps", 1e-2,
                             "--max-iter", 150)
            self.assertTrue(run["bound_feasible"])
            self.assertLessEqual(error_of(run, "bound", optimum), 1e-2)
