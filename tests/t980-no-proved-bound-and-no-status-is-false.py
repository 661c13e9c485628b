"""Planted problems in disguise, judged in rational arithmetic. LMIN_SEEDS=FIRST:END runs other seeds."""
import os
import random
import re
import sys
from collections import Counter
from fractions import Fraction

from lmin_run import ProgramTest
from planted_exact import planted_case, thin_case

SEEDS = range(*map(int, os.environ.get("LMIN_SEEDS", "0:400").split(":")))
BATCH = 500
BOUNDS = {"proved_lower": 1, "proved_upper": -1}
SETTINGS = [{}] * 5 + [{"no-presolve": "true"}, {"tol": "1e-9"}, {"tol": "1e-13", "max-iter": "150"},
                       {"no-newton": "true", "max-iter": "300"}, {"max-iter": "1"}, {"max-iter": "8"}]
STOPS = [1, 3, 8, 20, 50, 200, 2000]
DECIMAL = re.compile(r"(?<!\S)-?\d+(\.\d+(e[-+]\d+)?|e[-+]\d+)$", re.MULTILINE)


def false_bounds(case, summary):
    return [f"{key} {summary[key]!r}" for key, sign in BOUNDS.items()
            if summary[key] is not None and sign * Fraction(summary[key]) > sign * case.optimum]


def false_bracket(case, summary):
    """Two feasible sides enclose the optimum to the default tolerance, whatever the status."""
    if not (summary["objective_feasible"] and summary["bound_feasible"] and case.is_well_posed):
        return []
    lower, upper = sorted(Fraction(summary[side]) for side in ("objective", "bound"))
    room = Fraction(1, 10**6) * (1 + 2 * abs(lower if case.optimum < lower else upper))
    return [] if lower - room <= case.optimum <= upper + room else [f"feasible at {float(lower)} and {float(upper)}"]


def is_near(case, value, tol):
    """Within ten tolerances, as the gap is measured."""
    return value is not None and abs(Fraction(value) - case.optimum) <= 10 * Fraction(tol) * (1 + 2 * abs(case.optimum))


def false_status(case, summary, tol):
    """A problem that is not well posed can be within any tolerance of one with another optimum."""
    status = summary["status"]
    if status in ("infeasible", "unbounded"):
        return [status] * (status != case.status)
    if status != "optimal" or not case.is_well_posed:
        return []
    is_true = case.status == "optimal" and is_near(case, summary["objective"], tol)
    return [] if is_true else [f"optimal at {summary['objective']!r}"]


def shaken(text, rng):
    """A solution file with noise on its values, which takes many a point past the optimum and out of its cone."""
    noise = 10.0**rng.randint(-16, -5)
    return DECIMAL.sub(lambda value: repr(float(value[0]) * (1 + rng.uniform(-noise, noise))), text)


class PlantedProblems(ProgramTest):
    def judge_batch(self, seeds, ranks, common, counts):
        """Solves each problem, and then proves what it can from its shaken solution. Returns what is false."""
        cases, solves, checks, false = [planted_case(seed) for seed in seeds], [], [], []
        for seed, case in zip(seeds, cases):
            (self.folder / f"{seed}{case.suffix}").write_text(case.text)
            job = dict(common, problem=f"{seed}{case.suffix}", prove="true")
            solves.append(dict(job, output=f"{seed}.sol", **SETTINGS[seed % len(SETTINGS)]))
            checks.append(dict(job, check=f"{seed}.sol"))
        solved = self.run_list(solves, ranks)
        for seed in seeds:
            solution = self.folder / f"{seed}.sol"
            solution.write_text(shaken(solution.read_text(), random.Random(seed)))
        for seed, case, job, summary, checked in zip(seeds, cases, solves, solved, self.run_list(checks, ranks)):
            tol = float(job.get("tol", 1e-6))
            claims = false_bounds(case, summary) + false_bounds(case, checked) + false_status(case, summary, tol)
            claims += false_bracket(case, summary) + false_bracket(case, checked)
            false += [f"seed {seed}, {case.disguises}, {SETTINGS[seed % len(SETTINGS)]}: {claim}, "
                      f"and the optimum is {float(case.optimum)!r}" for claim in claims]
            counts[summary["status"]] += 1
            if summary["status"] == case.status == "optimal":
                counts["with both bounds near"] += all(is_near(case, summary[key], tol) for key in BOUNDS)
            for name, result in ("bounds", summary), ("bounds when shaken", checked):
                counts[name] += sum(result[key] is not None for key in BOUNDS)
        for path in self.folder.iterdir():
            path.unlink()
        return false

    def assert_all_true(self, seeds, ranks=1, **common):
        counts, false = Counter(), []
        for first in range(0, len(seeds), BATCH):
            false += self.judge_batch(seeds[first:first + BATCH], ranks, common, counts)
        print(f"{len(seeds)} problems: {dict(counts)}", file=sys.stderr)
        self.assertFalse(false, "\n" + "\n".join(false))
        self.assertGreater(counts["optimal"], len(seeds) / 3)
        self.assertGreater(counts["with both bounds near"], 0.6 * counts["optimal"])
        self.assertGreater(counts["bounds when shaken"], len(seeds))

    def assert_true_at_any_stop(self, cases, ranks=1, **common):
        """`cases` are by seed. Each is stopped twice. Returns the summaries."""
        jobs, false = [], []
        for seed, case in cases.items():
            (self.folder / f"{seed}{case.suffix}").write_text(case.text)
            jobs += [(case, {"problem": f"{seed}{case.suffix}", "max-iter": stop, "prove": "true", **common})
                     for stop in random.Random(seed).sample(STOPS, 2)]
        summaries = self.run_list([job for _, job in jobs], ranks)
        for (case, job), summary in zip(jobs, summaries):
            claims = false_bounds(case, summary) + false_bracket(case, summary) + false_status(case, summary, 1e-6)
            false += [f"{job}, {case.disguises}: {claim}, and the optimum is {float(case.optimum)}" for claim in claims]
        brackets = sum(summary["objective_feasible"] and summary["bound_feasible"] for summary in summaries)
        print(f"{common}: {brackets} brackets, {dict(Counter(s['status'] for s in summaries))}", file=sys.stderr)
        self.assertFalse(false, "\n" + "\n".join(false))
        self.assertGreater(brackets, len(jobs) / 50)
        return summaries

    def test_pdhg_at_any_stop(self):
        cases = {seed: case for seed in SEEDS if not (case := planted_case(seed)).kinds & {"S"}}
        self.assert_true_at_any_stop(cases, method="pdhg")

    def test_low_rank_at_any_stop(self):
        cases = {seed: case for seed in SEEDS if (case := planted_case(seed)).kinds == {"S"}}
        self.assert_true_at_any_stop(cases, method="low-rank")

    def test_thin_blocks_in_mixed_units_at_any_stop(self):
        cases = {seed: thin_case(seed) for seed in SEEDS[:len(SEEDS) // 20]}
        self.assert_true_at_any_stop(cases, method="low-rank")
        self.assert_true_at_any_stop(cases, method="splitting", compact="true")
        self.assert_true_at_any_stop(dict(list(cases.items())[:4]), ranks=3, method="low-rank")

    def test_on_one_rank(self):
        self.assert_all_true(SEEDS)

    def test_offsets_and_scaled_dependence_get_no_false_optimal(self):
        """The last two have nearly dependent columns in badly scaled blocks. The others hide a ray by an offset."""
        for ranks in 1, 2:
            seeds = [115, 3157, 4908, 9265, 12412, 14724, 16690, 19090]
            self.assertFalse(self.judge_batch(seeds, ranks, {}, Counter()))

    def test_a_ray_below_the_rounding_of_the_gram_matrix_gets_no_false_optimal(self):
        """Each is infeasible or unbounded by about 1e-10 of its data, and between them on both sides."""
        for ranks in 1, 3:
            self.assertFalse(self.judge_batch([258, 517, 1531, 14751], ranks, {}, Counter()))

    def test_a_free_variable_that_cancels_a_bound_gets_no_false_ray(self):
        self.assertFalse(self.judge_batch([6154], 1, {}, Counter()))

    def test_on_three_ranks_with_blocks_on_grids(self):
        self.assert_all_true(SEEDS[:len(SEEDS) // 10], ranks=3, **{"grid-order": 3})
