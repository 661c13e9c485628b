"""Problems on which a huge point passes every relative measure, though no feasible point is near it."""
from lmin_run import ProgramTest

OPTIONS = (), ("--no-newton",), ("--no-presolve",)


def weakly_infeasible(cost):
    """[x 1; 1 0] is never semidefinite, and no ray proves it."""
    return f"1\n1\n2\n{cost}\n0 1 1 2 -1\n1 1 1 1 1\n"


# min x1 with [0 x1 0; x1 x2 0; 0 0 1 + x1] semidefinite. The optimum is 0, and the best bound -1.
DUALITY_GAP = "2\n1\n3\n1 0\n0 1 3 3 -1\n1 1 1 2 1\n1 1 3 3 1\n2 1 2 2 1\n"


class FarPoints(ProgramTest):
    def assert_stalls(self, text):
        (self.folder / "p.dat-s").write_text(text)
        for options in OPTIONS:
            with self.subTest(options):
                self.assertEqual(self.solve("p.dat-s", *options, code=4)["status"], "stalled")

    def test_a_weakly_infeasible_problem_is_neither_optimal_nor_unbounded(self):
        for cost in -1, 0, 1:
            self.assert_stalls(weakly_infeasible(cost))

    def test_a_duality_gap_is_not_closed(self):
        self.assert_stalls(DUALITY_GAP)
