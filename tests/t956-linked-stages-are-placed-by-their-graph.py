"""A chain of stages with a few columns that link them all, written in no useful order."""
import numpy as np

from lmin_run import ProgramTest

ROWS, LINKS = 4000, 3
SPLITTING = "--method", "splitting"


def planted_chain(path, with_cones):
    """Each row has a basic column, and one or three more at a bound or on a cone's boundary. Of the links one is
    free, one nonnegative, and one at its upper bound. One row reaches along the whole chain."""
    random = np.random.default_rng(1)
    width = 3 if with_cones else 1
    first_cone, count = LINKS + ROWS, LINKS + ROWS + width * ROWS
    basic, other, row = LINKS + random.permutation(ROWS), random.permutation(ROWS), random.permutation(ROWS)
    x, slack, entries = np.zeros(count), np.zeros(count), []
    x[:first_cone] = random.uniform(0.5, 1, first_cone)
    slack[LINKS - 1] = -1
    for t in range(ROWS):
        entries += [(row[t], t % LINKS, random.uniform(-1, 1)), (row[t], basic[t], 2), (row[t - 1], basic[t], -0.5)]
        entries += [(row[0], basic[t], 0.01)] if t % 40 == 20 else []
        columns = first_cone + width * other[t] + np.arange(width)
        entries += [(row[t - k], j, random.normal()) for j in columns for k in range(2)]
        x[columns], slack[columns] = ([0.5, 0.3, 0.4], [1, -0.6, -0.8]) if with_cones else (0, 1)
    b, y, c = np.zeros(ROWS), random.normal(size=ROWS), slack.copy()
    for i, j, value in entries:
        b[i] += value * x[j]
        c[j] += value * y[i]
    cones = ["F 1", f"L+ {first_cone - 1}", *(["Q 3"] * ROWS if with_cones else [f"L+ {ROWS}"])]
    lines = ["VER", 3, "OBJSENSE", "MIN", "VAR", f"{count} {len(cones)}", *cones, "CON", f"{ROWS + 1} 2", f"L= {ROWS}",
             "L- 1", "OBJACOORD", count, *(f"{j} {value:.17g}" for j, value in enumerate(c)),
             "ACOORD", len(entries) + 1, *(f"{i} {j} {value:.17g}" for i, j, value in entries), f"{ROWS} {LINKS - 1} 1",
             "BCOORD", ROWS + 1, *(f"{i} {-value:.17g}" for i, value in enumerate([*b, x[LINKS - 1]]))]
    path.write_text("".join(f"{line}\n" for line in lines))
    return float(c @ x)


class LinkedStages(ProgramTest):
    def planted(self, with_cones):
        optimum = planted_chain(self.folder / "p.cbf", with_cones)
        self.tool("convert", "p.cbf", "p.h5")
        return optimum

    def assert_solved(self, summary, optimum):
        self.assertEqual(summary["status"], "optimal")
        self.assert_near(summary["objective"], optimum)
        self.assert_near(summary["bound"], optimum)

    def test_the_columns_move_and_the_answer_keeps_its_order(self):
        for with_cones, ranks in (False, 1), (False, 2), (False, 4), (True, 3):
            with self.subTest(with_cones=with_cones, ranks=ranks):
                optimum = self.planted(with_cones)
                self.assert_solved(self.solve("p.h5", *SPLITTING, "--output", "s.h5", ranks=ranks), optimum)
                self.tool("check", "p.cbf", "s.h5")
                log = self.lmin("p.h5", *SPLITTING, "--max-iter", 1, ranks=ranks, code=3).stdout
                self.assertEqual("linking columns cut by rows: 3; columns placed by their graph" in log, ranks > 1)

    def test_a_restart_is_exact_on_the_same_ranks_and_right_on_others(self):
        optimum = self.planted(True)
        whole = self.solve("p.h5", *SPLITTING, ranks=3)
        run = "p.h5", *SPLITTING, "--checkpoint", "c.h5", "--resume"
        self.solve(*run, "--max-iter", whole["iterations"] // 2, ranks=3, code=3)
        (self.folder / "d.h5").write_bytes((self.folder / "c.h5").read_bytes())
        self.assertEqual(self.solve(*run, ranks=3)["objective"], whole["objective"])
        self.assert_solved(self.solve("p.h5", *SPLITTING, "--checkpoint", "d.h5", "--resume", ranks=2), optimum)

    def test_a_warm_start_reaches_the_columns_that_moved(self):
        optimum = self.planted(True)
        cold = self.solve("p.h5", *SPLITTING, "--output", "s.h5")
        warm = self.solve("p.h5", *SPLITTING, "--warm-start", "s.h5", ranks=2)
        self.assert_solved(warm, optimum)
        self.assertLess(warm["iterations"], cold["iterations"])

    def test_other_users_of_the_matrix_take_the_same_steps(self):
        self.planted(False)
        radial = "--method", "subgradient"
        self.solve("p.h5", *radial, "--max-iter", 400, "--output", "e.h5", code=3)
        for options in [*SPLITTING, "--gram", "cg", "--max-iter", 4], [*radial, "--interior", "e.h5", "--max-iter", 8]:
            with self.subTest(options):
                alone, shared = (self.solve("p.h5", *options, ranks=ranks, code=3) for ranks in (1, 2))
                self.assert_near(shared["objective"], alone["objective"])
