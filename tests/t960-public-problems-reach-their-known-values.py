"""A few problems of SDPLIB, Netlib, CBLIB and Maros and Meszaros, by their expected.tsv in LMIN_PUBLIC_DATA."""
import csv

from lmin_run import ProgramTest, public_data


class PublicProblems(ProgramTest):
    def assert_solved(self, collection, names, *options, ranks=1, is_bracketed=False):
        folder = public_data(collection)
        with open(folder / "expected.tsv", newline="") as table:
            known = {row["file"].split(".")[0]: row for row in csv.DictReader(table, delimiter="\t")}
        for name in names:
            with self.subTest(name, ranks=ranks):
                row = known[name]
                summary = self.solve(folder / row["file"], *options, ranks=ranks)
                self.assertEqual(summary["status"], row["status"])
                for side in "objective", "bound":
                    self.assert_near(summary[side], float(row["objective"]), float(row["tolerance"]))
                    if is_bracketed:
                        self.assertTrue(summary[f"{side}_feasible"], summary["log"])

    def test_max_cut_and_theta_are_bracketed(self):
        self.assert_solved("sdplib", ["mcp100", "mcp124-1", "mcp250-1", "theta1", "theta2"], is_bracketed=True)

    def test_they_are_bracketed_on_forced_grids(self):
        for ranks in 2, 3:
            self.assert_solved("sdplib", ["mcp100", "theta1"], "--grid-order", 2, ranks=ranks, is_bracketed=True)

    def test_ill_conditioned_sdps(self):
        self.assert_solved("sdplib", ["control1", "control2", "arch0"])
        self.assert_solved("sdplib", ["control1"], "--grid-order", 2, ranks=3)

    def test_a_tight_tolerance_where_the_gram_matrix_is_singular_to_rounding(self):
        self.assert_solved("sdplib", ["control4", "truss6"], "--tol", 1e-8, "--max-iter", 60)
        self.assert_solved("sdplib", ["truss6"], "--tol", 1e-8, "--max-iter", 60, ranks=2)

    def test_a_cone_program_with_many_free_variables_keeps_its_last_digits(self):
        self.assert_solved("socp", ["nql30"], "--tol", 1e-8, "--max-iter", 100)

    def test_a_long_second_order_cone(self):
        self.assert_solved("socp", ["sched_50_50_orig"], ranks=2)

    def test_qps(self):
        self.assert_solved("qp", ["HS118", "CVXQP1_M", "DUALC8", "HUESTIS", "QE226", "YAO"], is_bracketed=True)
        self.assert_solved("qp", ["CVXQP2_S", "QPCBOEI1"], ranks=3)

    def test_exponential_and_power_cones(self):
        self.assert_solved("exp-pow", ["HMCR-n20-m400", "LogExpCR-n20-m400", "car", "fiac81a"], is_bracketed=True)
        self.assert_solved("exp-pow", ["gp_dave_1"], ranks=3)

    def test_lps(self):
        self.assert_solved("netlib", ["afiro", "blend", "boeing2", "brandy", "capri", "degen2", "e226"])

    def test_lps_on_three_ranks(self):
        self.assert_solved("netlib", ["afiro", "boeing2"], ranks=3)
        self.assert_solved("netlib", ["blend"], "--gram", "dense", "--grid-order", 2, ranks=3)
