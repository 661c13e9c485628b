"""Rank-one terms and bounds on entries, against closed forms, planted optima and dense arithmetic."""
import itertools

import h5py
import numpy as np

import lmin_run
import structured_sdps

WITH_TERMS = {"theta": lambda: structured_sdps.cycle_theta(21),
              "bisection": lambda: structured_sdps.cycle_bisection(20),
              "planted": lambda: structured_sdps.planted([19, 3, 24], 5, seed=1),
              "maximum": lambda: structured_sdps.planted([30], 4, seed=2, sense="max")}
WITH_BOUNDS = {sense: lambda sense=sense: structured_sdps.bounded(5, sense) for sense in ("min", "max")}


class StructureTest(lmin_run.ProgramTest):
    def make(self, maker):
        sdp, optimum = maker()
        return sdp.write(self.folder / "p.h5"), optimum

    def assert_solved(self, sdp, optimum, *arguments, **options):
        summary = self.solve("p.h5", "--output", "s.h5", *arguments, **options)
        value, bound, violation = sdp.judge(self.folder / "s.h5")
        self.assertEqual(summary["status"], "optimal")
        self.assert_near(summary["objective"], value, 1e-10)
        self.assert_near(summary["bound"], bound, 1e-10)
        self.assert_near(value, optimum)
        self.assert_near(bound, optimum)
        self.assertLess(violation, 1e-5)
        return summary


class Answers(StructureTest):
    def test_whole_blocks_on_each_rank_count(self):
        makers = [*WITH_TERMS.items(), *WITH_BOUNDS.items()]
        for (name, maker), ranks in zip(makers * 2, [1, 2, 3, 4, 2, 3, 3, 4, 1, 2, 1, 4]):
            with self.subTest(name, ranks=ranks):
                sdp, optimum = self.make(maker)
                grid = ("--grid-order", 5) if ranks % 2 == 0 else ()
                summary = self.assert_solved(sdp, optimum, "--method", "splitting", "--prove", *grid, ranks=ranks)
                lower, upper = summary["proved_lower"], summary["proved_upper"]
                self.assertTrue(name == "bisection" or (lower is not None and upper is not None), summary)
                self.assertTrue((lower or -np.inf) <= optimum + 1e-13 and optimum - 1e-13 <= (upper or np.inf), summary)
                self.tool("check", "p.h5", "s.h5")

    def test_terms_that_leave_a_block_sparse_make_cliques(self):
        sdp, optimum = self.make(lambda: structured_sdps.windows(400))
        for ranks in 1, 3:
            summary = self.assert_solved(sdp, optimum, "--method", "splitting", ranks=ranks)
            self.assertIn("cliques of order up to 20", summary["log"])
            self.solve("p.h5", "--method", "splitting", "--compact", "--output", "s.h5")
            self.tool("check", "p.h5", "s.h5", ranks=ranks)

    def test_a_term_can_make_a_problem_infeasible(self):
        sdp, _ = structured_sdps.cycle_bisection(20)
        sdp.b[-1] = 401.0
        sdp.write(self.folder / "p.h5")
        self.assertEqual(self.solve("p.h5", "--output", "s.h5", code=None, ranks=2)["status"], "infeasible")
        self.tool("check", "p.h5", "s.h5")

    def test_conversions_keep_the_value(self):
        for maker in WITH_TERMS["maximum"], WITH_BOUNDS["min"]:
            sdp, optimum = self.make(maker)
            for name in "q.h5", "q.cbf":
                self.tool("convert", "p.h5", name, ranks=3)
                self.assert_near(self.solve(name)["objective"], optimum)
            with h5py.File(self.folder / "q.h5") as file:
                self.assertEqual((file.attrs["lmin_problem_version"], len(file["row_lower"])), (2, len(sdp.b)))
                self.assertTrue("L" in file or list(file["blocks/lower"]) == sdp.bounds["blocks/lower"])

    def test_the_stored_sample_of_version_2_opens(self):
        """Lovasz's number of a cycle of 21 with a block that is nonnegative, which leaves it as it is."""
        summary = self.solve(lmin_run.SOURCE / "tests/formats/problem-2.h5")
        self.assertIn("1 rank-one term, 1 bounded block", summary["log"])
        self.assert_near(summary["objective"], structured_sdps.cycle_theta(21)[1])

    def test_a_checkpoint_knows_its_terms(self):
        sdp, optimum = self.make(WITH_TERMS["theta"])
        self.lmin("p.h5", "--checkpoint", "c.h5", "--max-iter", 3, code=None, ranks=2)
        sdp.write(self.folder / "other.h5", **{"L/value": [2.0] + [1.0] * 20})
        self.assert_refused(["other.h5", "--restart", "c.h5"], "problem")
        self.assertEqual(self.assert_solved(sdp, optimum, "--restart", "c.h5", ranks=3)["resumed_at"], 3)

    def test_the_families(self):
        for words, optimum in ("thetatorus 4 6", 12), ("phaselift 18 100 2", None):
            printed = self.tool("generate", *words.split(), "p.h5", ranks=2).stdout
            self.assert_near(self.solve("p.h5")["objective"], optimum or float(printed.split()[-1]))
        (self.folder / "ring").write_text("18 18\n" + "".join(f"{k + 1} {(k + 1) % 18 + 1}\n" for k in range(18)))
        for family, optimum in ("bisect", -structured_sdps.cycle_bisection(18)[1]), ("thetaone", 9):
            self.tool("generate", family, "ring", "p.dat-s", ranks=2)
            self.assert_near(self.solve("p.dat-s")["objective"], optimum)

    def test_the_doubly_nonnegative_families(self):
        """One cluster has the scatter about its mean; the relaxation of three facilities is exact."""
        self.tool("generate", "kmeans", 7, 1, "p.h5", ranks=2)
        self.assert_near(self.solve("p.h5")["objective"], cost_of(self.folder / "p.h5", 7).sum() / 7)
        self.tool("generate", "qap", 3, "p.h5", ranks=3)
        cost = cost_of(self.folder / "p.h5", 9)
        placings = [np.eye(3)[list(order)].ravel() for order in itertools.permutations(range(3))]
        self.assert_near(self.solve("p.h5")["objective"], min(x @ cost @ x for x in placings))


class ManyBounds(StructureTest):
    def test_the_ranks_of_a_grid_share_them_and_take_the_same_steps(self):
        self.tool("generate", "kmeans", 640, 3, "p.h5")
        options = "p.h5", "--method", "splitting", "--max-iter", 3, "--grid-order", 100
        alone, shared = (self.solve(*options, code=3, ranks=ranks) for ranks in (1, 4))
        self.assertIn("on a grid of 2 x 2", shared["log"])
        for key in "objective", "bound":
            self.assert_near(shared[key], alone[key], 1e-4)
        self.assertTrue(shared["objective_feasible"])


class KeptTerms(StructureTest):
    """Whole blocks take many terms as they are. --gram sparse has them multiplied out."""
    OPTIONS = "--method", "splitting"

    def setUp(self):
        super().setUp()
        self.sdp, self.optimum = self.make(lambda: structured_sdps.measured(1))

    def assert_kept(self, summary):
        self.assertIn("200 rank-one terms kept", summary["log"])
        self.assertEqual(len(summary["attempts"]), 1)
        return summary

    def test_newton_steps_are_those_of_the_entries_on_any_ranks(self):
        plain = self.assert_solved(self.sdp, self.optimum, *self.OPTIONS, "--gram", "sparse")
        self.assertNotIn("terms kept", plain["log"])
        for ranks, grid in (1, ()), (2, ("--grid-order", 60)), (3, ()), (4, ("--grid-order", 5)):
            with self.subTest(ranks=ranks):
                summary = self.assert_kept(self.assert_solved(self.sdp, self.optimum, *self.OPTIONS, *grid, "--prove",
                                                              ranks=ranks))
                self.assertTrue(1 <= summary["phases"]["newton"] <= 20)
                self.assertTrue(summary["proved_lower"] <= self.optimum <= summary["proved_upper"])
                self.tool("check", "p.h5", "s.h5", ranks=5 - ranks)

    def test_conjugate_gradients_and_the_papers_scheme(self):
        for ranks, options in (2, ("--gram", "cg", "--tol", 1e-3)), (1, ("--method", "smoothed", "--eps", 1e-3)):
            with self.subTest(options):
                summary = self.assert_kept(self.solve("p.h5", *options, "--output", "s.h5", ranks=ranks))
                self.assert_near(summary["objective"], self.sdp.judge(self.folder / "s.h5")[0], 1e-10)
                self.assert_near(summary["objective"], self.optimum, 2e-2)

    def test_rows_with_ranges_a_restart_and_a_warm_start(self):
        b, row = np.array(self.sdp.b), np.arange(len(self.sdp.b))
        self.sdp.write(self.folder / "p.h5", b=None, row_lower=np.where(row % 7 == 1, -np.inf, b - (row % 7 == 2)),
                       row_upper=np.where(row % 14 == 1, np.inf, b))
        plain = self.solve("p.h5", *self.OPTIONS, "--gram", "sparse", "--output", "start.h5")
        self.lmin("p.h5", *self.OPTIONS, "--checkpoint", "c.h5", "--max-iter", 8, code=3, ranks=2)
        for start in ("--restart", "c.h5"), ("--warm-start", "start.h5"):
            summary = self.assert_kept(self.solve("p.h5", *self.OPTIONS, *start, ranks=3))
            self.assert_near(summary["objective"], plain["objective"], 3e-6)

    def test_the_judge_sees_a_small_miss_on_either_side(self):
        self.solve("p.h5", *self.OPTIONS, "--output", "s.h5", "--tol", 1e-9)
        with h5py.File(self.folder / "s.h5", "r+") as file:
            file.attrs["status"], y = "stalled", file["y"][:]
        for ranks, (miss, shift) in enumerate([(0, 0), (1e-7, 0), (0, 1e-6), (0, -1e-6)], 1):
            self.sdp.write(self.folder / "p.h5", b=self.sdp.b + miss * (np.arange(len(y)) == 5))
            with h5py.File(self.folder / "s.h5", "r+") as file:
                file["y"][0] = y[0] + shift
            summary = lmin_run.parse_summary(self.tool("check", "p.h5", "s.h5", "--json", "-", ranks=ranks).stdout)
            self.assertEqual((summary["objective_feasible"], summary["bound_feasible"]), (miss == 0, shift <= 0))

    def test_rays(self):
        """With positive weights alone, no X meets a negative sum; and an X = I of negative cost meets lower limits."""
        n, rng = 70, np.random.default_rng(2)
        sdp = structured_sdps.Structured(n)
        for _ in range(200):
            sdp.term(sdp.row(-1), 0, 1, rng.normal(size=n))
        sdp.put(-1, 0, np.arange(n), np.arange(n), -1)
        lower_limits = {"b": None, "row_lower": [1.0] * 200, "row_upper": [np.inf] * 200}
        for ranks, status, changes in (2, "infeasible", {}), (3, "unbounded", lower_limits):
            sdp.write(self.folder / "p.h5", **changes)
            summary = self.assert_kept(self.solve("p.h5", *self.OPTIONS, "--output", "s.h5", code=None, ranks=ranks))
            self.assertEqual(summary["status"], status)
            self.tool("check", "p.h5", "s.h5")
        sdp.write(self.folder / "p.h5", **{**lower_limits, "row_upper": [1e3] + [np.inf] * 199})
        self.tool("check", "p.h5", "s.h5", code=1)

    def test_a_ray_on_the_boundary_is_found_with_the_entries(self):
        """Each vector sums to zero, so every slack is singular."""
        rng, sdp = np.random.default_rng(3), structured_sdps.Structured(70)
        for row in range(200):
            sdp.term(sdp.row(-1 if row == 0 else 1), 0, 1, rng.permutation([-1, 1] * 35))
        sdp.write(self.folder / "p.h5")
        summary = self.solve("p.h5", *self.OPTIONS, "--output", "s.h5", code=None)
        self.assertIn("with the rank-one terms multiplied out", summary["log"])
        self.assertEqual((summary["status"], summary["attempts"][-1]["presolve"]), ("infeasible", "usual"))
        self.tool("check", "p.h5", "s.h5")


def cost_of(path, order):
    cost = np.zeros((order, order))
    with h5py.File(path) as file:
        i, j, value = (file[f"F/{name}"][:][file["F/row"][:] == -1] for name in ("i", "j", "value"))
    cost[i, j] = cost[j, i] = value
    return cost


class LowRank(StructureTest):
    OPTIONS = "--method", "low-rank", "--compact"
    MAKERS = {**WITH_TERMS, "windows": lambda: structured_sdps.windows(200),
              "swept": lambda: structured_sdps.weighted_bisection(90, 1, is_swept=True),
              "faces": lambda: structured_sdps.weighted_bisection(40, 2, is_swept=False)}

    def assert_bracketed(self, sdp, optimum, *arguments, **options):
        """The weighted balances have no best multipliers, and those for a tighter tolerance are too large to test."""
        tol = 1e-6 if optimum else 1e-4
        summary = self.solve("p.h5", "--output", "s.h5", "--tol", tol, *self.OPTIONS, *arguments, **options)
        value, bound, violation = sdp.judge(self.folder / "s.h5")
        self.assertEqual(summary["status"], "optimal")
        self.assertTrue(summary["objective_feasible"] and summary["bound_feasible"])
        self.assert_near(summary["objective"], value, 1e-10)
        self.assert_near(summary["bound"], bound, 1e-10)
        self.assert_near(value, optimum or bound, 3 * tol)
        self.assertLess(violation, 1e-9)
        return summary

    def test_terms_on_each_rank_count(self):
        for (name, maker), ranks in zip([*self.MAKERS.items()] * 2, [1, 2, 3, 4, 1, 1, 2, 3, 4, 1, 2, 3, 4, 3]):
            with self.subTest(name, ranks=ranks):
                summary = self.assert_bracketed(*self.make(maker), ranks=ranks)
                self.assertEqual("sweep" in summary["phases"], name in ("bisection", "swept"))

    def test_a_balance_does_not_hold_up_the_sweeps_on_a_mesh(self):
        sdp, _ = self.make(lambda: structured_sdps.grid_bisection(36, 36))
        for ranks in 1, 3:
            self.assert_bracketed(sdp, None, "--max-iter", 800, ranks=ranks)

    def test_a_restart_goes_on_bit_for_bit(self):
        for name, ranks in ("swept", 2), ("faces", 1), ("theta", 3):
            with self.subTest(name):
                sdp, optimum = self.make(self.MAKERS[name])
                whole = self.assert_bracketed(sdp, optimum, ranks=ranks)
                pieces = "--checkpoint", f"{name}.h5", "--resume"
                self.lmin("p.h5", *self.OPTIONS, *pieces, "--tol", 1e-6 if optimum else 1e-4,
                          "--max-iter", whole["iterations"] // 2, ranks=ranks, code=3)
                self.assert_bracketed(sdp, optimum, "--restart", f"{name}.h5", ranks=ranks % 3 + 1)
                last = self.assert_bracketed(sdp, optimum, *pieces, ranks=ranks)
                for key in "objective", "bound", "iterations":
                    self.assertEqual(last[key], whole[key], key)

    def test_phase_retrieval_finds_its_signal(self):
        optimum = float(self.tool("generate", "phaselift", 40, 240, 1, "p.h5").stdout.split()[-1])
        summary = self.solve("p.h5", *self.OPTIONS, "--output", "s.h5", ranks=2)
        self.assertEqual(summary["status"], "optimal")
        self.assert_near(summary["bound"], optimum, 1e-9)
        self.tool("check", "p.h5", "s.h5")

    def test_a_balance_that_no_point_meets_is_not_optimal(self):
        """One vertex outweighs all others."""
        sdp, _ = structured_sdps.cycle_bisection(20)
        sdp.write(self.folder / "p.h5", **{"L/value": [19.001] + [1.0] * 19})
        summary = self.solve("p.h5", *self.OPTIONS, "--max-iter", 2000, code=(3, 4))
        self.assertFalse(summary["objective_feasible"])


class FactoredJudge(StructureTest):
    """lmin_tool check, on factors that are written here."""

    def measure(self, V, S, y, ranks):
        with h5py.File(self.folder / "s.h5", "w") as file:
            file.attrs.update(lmin_solution_version=2, status="stalled")
            i, j = np.nonzero(np.tril(S))
            file.update({"y": y, "X_factor/1": V, "X_sparse/1/i": i, "X_sparse/1/j": j, "X_sparse/1/value": S[i, j]})
        return lmin_run.parse_summary(self.tool("check", "p.h5", "s.h5", "--json", "-", ranks=ranks).stdout)

    def test_values_are_those_of_dense_arithmetic(self):
        sdp, _ = self.make(WITH_TERMS["maximum"])
        rng = np.random.default_rng(4)
        V, S = rng.normal(size=(30, 5)), np.eye(30) + 0.25 * (np.eye(30, k=7) + np.eye(30, k=-7))
        values = np.tensordot(sdp.matrices(0), V @ V.T + S)
        for ranks, miss in (1, 0), (2, 1e-6), (3, 0), (4, 1e-6):
            sdp.write(self.folder / "p.h5", b=values[:-1] + miss * np.eye(5)[3])
            summary = self.measure(V, S, np.zeros(5), ranks)
            self.assert_near(summary["objective"], values[-1], 1e-13)
            self.assertEqual(summary["objective_feasible"], miss == 0)

    def test_a_slack_is_feasible_just_where_it_is_semidefinite(self):
        """The first row is the trace, so its multiplier shifts the slack."""
        for name in "theta", "maximum":
            sdp, _ = self.make(WITH_TERMS[name])
            matrices, n = sdp.matrices(0), sdp.orders[0]
            y = np.random.default_rng(5).normal(size=len(sdp.b))
            y[0] -= np.linalg.eigvalsh(np.tensordot(y, matrices[:-1], 1) - matrices[-1])[0]
            for ranks in 1, 2, 3, 4:
                for shift in 1e-4, -1e-8:
                    with self.subTest(name, ranks=ranks, shift=shift):
                        summary = self.measure(np.zeros((n, 1)), np.eye(n) / n, y + shift * np.eye(len(y))[0], ranks)
                        self.assertEqual(summary["bound_feasible"], shift > 0)
                        self.assertGreater(summary["risk"], 0)


class BadFiles(StructureTest):
    def test_each_fault_is_named(self):
        sdp, _ = structured_sdps.cycle_theta(21)
        ones = [1.0] * 20
        two_blocks = {"blocks/order": [21, 3], "blocks/kind": [0, 1]}
        for changes, phrase in (
                ({"L/row": [22]}, "/L/row[0] is 22"), ({"L/block": [1]}, "/L/block[0] is 1"),
                ({"L/weight": [np.nan]}, "/L/weight[0] is not finite"), ({"L/row": None}, "L/row"),
                ({"L/term": [0] * 20 + [1]}, "/L/term[20] is 1"), ({"L/i": range(1, 22)}, "/L/i[20] is 21"),
                ({"L/i": [*range(20), 3]}, "term 0 has two entries at 3"), ({"L/value": ones}, "length"),
                ({"L/value": ones + [1e200]}, "overflow"), ({"blocks/lower": [np.inf]}, "bound of block 0"),
                ({"blocks/upper": [1.0, 2.0]}, "/blocks/upper has length 2"),
                ({**two_blocks, "L/block": [1]}, "no PSD block"),
                ({**two_blocks, "blocks/lower": [0.0, 0.0]}, "only a PSD")):
            with self.subTest(phrase):
                sdp.write(self.folder / "p.h5", **changes)
                self.assert_refused(["p.h5"], "p.h5", phrase, ranks=2 if "two" in phrase else 1)
