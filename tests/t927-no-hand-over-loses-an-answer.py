"""Stops at each hand-over and around it, and what the strategy makes of problems that have misled it."""
import itertools
import random
import re
import signal

import h5py

import lmin_run
import lmin_samples

HARD = lmin_run.SOURCE / "tests/cases/hard"
SIDES = ("objective", "bound")


def contents(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][...].tobytes() for name in names if isinstance(file[name], h5py.Dataset)}


def course(summary):
    return [(attempt["method"] + "+cliques" * attempt["cliques"], attempt["ended"]) for attempt in summary["attempts"]]


def error_of(summary):
    return max(summary[key] for key in ("gap", "objective_violation", "bound_violation"))


class HandOvers(lmin_run.ProgramTest):
    def assert_keeps(self, later, earlier):
        """Each of these problems is a minimum."""
        for side, sign in zip(SIDES, (1, -1)):
            if earlier[f"{side}_feasible"]:
                self.assertTrue(later[f"{side}_feasible"], (side, later["log"]))
                self.assertLessEqual(sign * later[side], sign * earlier[side] + 1e-12 * abs(earlier[side]), side)

    def walk(self, problem, *options, after, ranks=1, seed=1):
        """Breaks the run around each hand-over until whole blocks have had `after` iterations, and at a seeded
        place in each attempt. The pieces must end with the unbroken run's bits."""
        run = [problem, *options]
        ends = ["--max-iter", self.start_of_whole_blocks(*run, ranks=ranks) + after] if after else []
        whole = self.solve(*run, *ends, "--output", "whole.h5", ranks=ranks, code=(0, 3, 4))
        marks = list(itertools.accumulate(attempt["iterations"] for attempt in whole["attempts"]))
        self.assertGreater(len(marks), 1, whole["log"])
        self.assertEqual(marks[-1], whole["iterations"])
        rng = random.Random(seed)
        stops = {mark + offset for mark in marks[:-1] for offset in (-1, 0, 1)}
        stops |= {rng.randint(begin + 1, end) for begin, end in zip([0] + marks, marks) if end > begin}
        pieces, handed_over = [*run, "--checkpoint", "c.h5", "--resume"], None
        for stop in sorted(stop for stop in stops if 0 < stop < whole["iterations"]):
            piece = self.solve(*pieces, "--max-iter", stop, ranks=ranks, code=(0, 3))
            self.assertEqual(piece["iterations"], stop)
            self.assertIsNotNone(piece["objective"])
            if handed_over:
                self.assert_keeps(piece, handed_over)
            for kept in re.findall(r"with an error of (\S+), is kept", piece["log"]):
                is_feasible = any(piece[f"{side}_feasible"] for side in SIDES)
                self.assertTrue(is_feasible or error_of(piece) <= 1.1 * float(kept), piece["log"])
            # A stop of pdhg polishes its point, which a hand-over does not wait for.
            if stop in marks and piece["attempts"][-1]["method"] != "pdhg":
                handed_over = piece
        last = self.solve(*pieces, *ends, "--output", "pieces.h5", ranks=ranks, code=(0, 3, 4))
        for key in ("status", "method", "objective", "bound", "phases", "attempts"):
            self.assertEqual(last[key], whole[key], key)
        self.assertTrue(contents(self.folder / "pieces.h5") == contents(self.folder / "whole.h5"))
        return whole, handed_over

    def start_of_whole_blocks(self, *run, ranks):
        """The iteration at which another path hands over to them."""
        count = 0
        with lmin_run.start("lmin_mpi", *run, cwd=self.folder, ranks=ranks) as child:
            for line in itertools.takewhile(lambda line: not re.match("method +splitting:", line), child.stdout):
                count += sum(map(int, re.findall(r"^ended .* after (\d+) iteration", line)))
            child.send_signal(signal.SIGUSR1)
            lmin_run.finish(child)
        return count

    def test_from_pdhg_to_splitting(self):
        lmin_samples.chain_lp(self.folder / "p.h5", 25000)
        whole, _ = self.walk("p.h5", after=8, ranks=2)
        self.assertEqual(course(whole)[0], ("pdhg", "over_budget"))
        self.assertRegex(whole["log"], r"(?s)reason +on trial.*ended +pdhg.*too slow.*method +splitting")

    def test_from_a_factor_to_whole_blocks(self):
        """At the default tolerance, rounding decides whether the trial fails."""
        self.tool("generate", "completion", 110, 2, 2, "p.h5")
        whole, handed_over = self.walk("p.h5", "--tol", 1e-12, after=6)
        self.assertEqual(course(whole)[1], ("splitting", "iteration_limit"))
        self.assertTrue(handed_over["objective_feasible"] and handed_over["bound_feasible"])
        self.assert_keeps(whole, handed_over)
        self.assertEqual(whole["method"], "low-rank")
        self.tool("check", "p.h5", "whole.h5")
        elsewhere = self.solve("p.h5", "--restart", "c.h5", "--tol", 1e-12, "--max-iter", whole["iterations"] + 1,
                               ranks=3, code=3)
        self.assert_keeps(elsewhere, handed_over)

    def test_from_one_presolve_to_the_next(self):
        for seed, ranks in (1, 1), (2, 3):
            whole, _ = self.walk(HARD / "moments-rosenbrock-order-2.dat-s", after=0, ranks=ranks, seed=seed)
            self.assertEqual([attempt["presolve"] for attempt in whole["attempts"]], ["usual", "no_facial_reduction"])
            for path in self.folder.glob("c.h5*"):
                path.unlink()

    def test_from_cliques_to_whole_blocks(self):
        lmin_samples.band_with_a_duality_gap(self.folder / "p.dat-s", 250)
        whole, _ = self.walk("p.dat-s", "--method", "splitting", after=4)
        self.assertEqual((course(whole)[0][0], course(whole)[-1][0]), ("splitting+cliques", "splitting"))

    def test_a_rival_that_does_not_fit_ends_no_run(self):
        self.tool("generate", "completion", 160, 2, "p.h5")
        stop = self.start_of_whole_blocks("p.h5", ranks=1) + 50
        for megabytes in 52, 56, 60:
            summary = self.solve("p.h5", "--memory", megabytes, "--max-iter", stop, code=(0, 3, 4))
            self.assertTrue(summary["objective_feasible"] and summary["bound_feasible"], summary["log"])


class Choices(lmin_run.ProgramTest):
    def test_a_large_network_goes_to_its_cliques(self):
        self.tool("generate", "power", 500, 20, 1, "p.h5")
        self.assertRegex(self.solve("p.h5", "--dry-run")["log"], "method +splitting on cliques")

    def test_many_blocks_with_few_rows_are_tried_as_factors_on_few_ranks(self):
        self.tool("generate", "sdp", 3000, "300x60", "p.h5")
        planned = self.solve("p.h5", "--dry-run", "--ranks", 64)
        self.assertEqual(planned["method"], "low-rank")
        self.assertLess(planned["advised_ranks"], 64)
        self.assertEqual(course(self.solve("p.h5")), [("low-rank", "optimal")])

    def test_a_long_band_goes_to_its_cliques_on_many_ranks_too(self):
        n = 20000
        entries = [(0, 1, i, i + k, (-1) ** i) for k in (1, 2, 3) for i in range(n - k)]
        entries += [(1 + i, 1, i, i, 1) for i in range(n)] + [(1 + i, 1, i + 1, i + 1, 0.5) for i in range(n - 1)]
        lmin_samples.write_sdpa(self.folder / "p.dat-s", [n], [1.5] * n, entries)
        for ranks in 1, 64:
            log = self.solve("p.dat-s", "--dry-run", "--ranks", ranks)["log"]
            self.assertRegex(log, "method +splitting on cliques")

    def test_a_few_dense_columns_earn_pdhg_no_trial(self):
        lmin_samples.regression_lp(self.folder / "p.h5", 20000, 50)
        self.assertEqual(self.solve("p.h5", "--dry-run")["method"], "splitting")

    def test_a_trial_that_met_a_loose_tolerance_hands_over_at_a_tight_one(self):
        self.tool("generate", "flow", 18, 18, "p.h5")
        loose = self.solve("p.h5", "--tol", 1e-2, "--checkpoint", "c.h5")
        self.assertEqual(course(loose), [("pdhg", "optimal")])
        tight = self.solve("p.h5", "--restart", "c.h5", "--tol", 1e-9, "--max-iter", 10000)
        self.assertEqual(course(tight), [("pdhg", "over_budget"), ("splitting", "optimal")])

    def test_a_loose_tolerance_does_not_lengthen_a_trial(self):
        problem = lmin_run.public_data("socp") / "qssp60.cbf.gz"
        steps = [self.solve(problem, "--tol", tol, "--max-iter", 4500, code=(0, 3))["attempts"][0]
                 for tol in (1e-2, 1e-6)]
        self.assertNotEqual(steps[0]["ended"], "iteration_limit")
        self.assertLessEqual(steps[0]["iterations"], 1.5 * steps[1]["iterations"])

    def test_a_compact_answer_is_a_start_on_cliques(self):
        self.tool("generate", "power", 30, 20, "p.h5")
        first = self.solve("p.h5", "--compact", "--output", "s.h5")
        again = self.solve("p.h5", "--method", "splitting", "--warm-start", "s.h5")
        self.assertEqual(course(again), [("splitting+cliques", "optimal")])
        self.assertLess(again["iterations"], first["iterations"])

    def test_each_resumed_piece_gets_further_however_short_its_limit(self):
        self.tool("generate", "torus", 30, 30, "cut.h5")
        lmin_samples.planted_lp(self.folder / "p.mps", 30, 80)
        for problem, method in ("cut.h5", "low-rank"), ("p.mps", "pdhg"), ("p.mps", "splitting"):
            pieces = problem, "--method", method, "--checkpoint", f"{method}.h5", "--resume", "--time-limit", 1e-6
            counts = [self.solve(*pieces, code=3)["iterations"] for _ in range(4)]
            self.assertEqual(counts, sorted(set(counts)), method)

    def test_a_stop_on_cliques_is_no_worse_than_the_log_has_shown(self):
        """On this network, the last Newton steps lose accuracy."""
        summary = self.solve(lmin_run.public_data("opf") / "case1354_pegase.cbf.gz", "--method", "splitting",
                             "--max-iter", 35, code=(0, 3))
        rows = [list(map(float, row.split())) for row in re.findall(r"\d+ +newton +(.*)", summary["log"])]
        gaps = [gap for _, _, primal, dual, gap, *_ in rows if max(primal, dual) < 1e-9]
        self.assertLess(min(gaps), 1e-3)
        self.assertTrue(summary["bound_feasible"])
        self.assertLess(summary["objective_violation"], 1e-9)
        self.assertLessEqual(summary["gap"], 1.1 * min(gaps))
        later = self.solve(lmin_run.public_data("opf") / "case1354_pegase.cbf.gz", "--max-iter", 90, code=(0, 3))
        self.assertTrue(later["objective_feasible"] and later["bound_feasible"])
        self.assertLessEqual(later["gap"], 1.1 * min(gaps))
