"""Max-cut relaxations and Lovasz numbers of graphs whose values are known in closed form."""
from itertools import combinations
from math import cos, pi, sqrt

from lmin_run import ProgramTest

ROUNDING = 1e-10


def cycle(n):
    return n, [(k, k + 1) for k in range(n - 1)] + [(0, n - 1)]


def paley(q):
    squares = {k * k % q for k in range(1, q)}
    return q, [(i, j) for i, j in combinations(range(q), 2) if j - i in squares]


def kneser(n):
    """Disjoint pairs out of n; for n = 5 that is the Petersen graph."""
    pairs = [set(pair) for pair in combinations(range(n), 2)]
    return len(pairs), [(i, j) for i, j in combinations(range(len(pairs)), 2) if not pairs[i] & pairs[j]]


def sdpa(order, cost, entries):
    lines = [len(cost), 1, order, " ".join(map(str, cost))]
    lines += [f"{matrix} 1 {i + 1} {j + 1} {value}" for matrix, i, j, value in entries]
    return "".join(f"{line}\n" for line in lines)


def max_cut(graph):
    """max <L/4, Y> with a unit diagonal."""
    n, edges = graph
    laplacian = [(0, k, k, sum(k in edge for edge in edges) / 4) for k in range(n)] + [(0, *e, -0.25) for e in edges]
    return sdpa(n, [1] * n, laplacian + [(k + 1, k, k, 1) for k in range(n)])


def theta(graph):
    """max <J, Y> with trace 1 and zeros on the edges."""
    n, edges = graph
    ones = [(0, i, j, 1) for i in range(n) for j in range(i, n)]
    rows = [(1, k, k, 1) for k in range(n)] + [(k, *edge, 1) for k, edge in enumerate(edges, 2)]
    return sdpa(n, [1] + [0] * len(edges), ones + rows)


def beside(left, right):
    """Two graphs as one, which is less symmetric than either. Both kinds of value add up."""
    return left[0] + right[0], left[1] + [(i + left[0], j + left[0]) for i, j in right[1]]


def cut_of_cycle(n):
    return n * (1 + cos(pi / n)) / 2


def theta_of_cycle(n):
    return n * cos(pi / n) / (1 + cos(pi / n))


def cut_of_paley(q):
    """n / 4 times the Laplacian's largest eigenvalue, as for any edge-transitive graph."""
    return q * (q + sqrt(q)) / 8


def joined_by_a_path(left, right):
    """The two edges of the path are bridges, and each adds 1 to the cut."""
    n, edges = beside(left, right)
    return n + 1, edges + [(0, n), (n - 1, n)]


PROBLEMS = {
    "cut-cycle": (max_cut(cycle(7)), cut_of_cycle(7)),
    "cut-petersen": (max_cut(kneser(5)), 12.5),
    "cut-paley": (max_cut(paley(29)), cut_of_paley(29)),
    "cut-joined": (max_cut(joined_by_a_path(cycle(23), paley(37))), cut_of_cycle(23) + cut_of_paley(37) + 2),
    "theta-cycle": (theta(cycle(9)), theta_of_cycle(9)),
    "theta-petersen": (theta(kneser(5)), 4),
    "theta-paley": (theta(paley(61)), sqrt(61)),
    "theta-union": (theta(beside(beside(cycle(11), kneser(6)), paley(29))), theta_of_cycle(11) + 5 + sqrt(29)),
}
UNSYMMETRIC = ["cut-joined", "theta-union"]


class ClosedForms(ProgramTest):
    def solve_named(self, name, *options, **settings):
        path = self.folder / f"{name}.dat-s"
        path.write_text(PROBLEMS[name][0])
        return self.solve(path, *options, **settings)

    def assert_bracketed(self, summary, optimum):
        self.assertTrue(summary["objective_feasible"] and summary["bound_feasible"], summary["log"])
        self.assertLessEqual(summary["bound"], optimum * (1 + ROUNDING))
        self.assertGreaterEqual(summary["objective"], optimum * (1 - ROUNDING))

    def assert_solved(self, names, *options, ranks=(1,)):
        for name in names:
            for count in ranks:
                with self.subTest(name, ranks=count):
                    summary, optimum = self.solve_named(name, *options, ranks=count), PROBLEMS[name][1]
                    self.assertEqual((summary["status"], summary["ranks"]), ("optimal", count))
                    self.assert_bracketed(summary, optimum)
                    self.assert_near(summary["objective"], optimum, 3e-6)
                    self.assert_near(summary["bound"], optimum, 3e-6)
                    if "--no-newton" in options:
                        self.assertEqual(summary["newton_steps"], 0)

    def test_one_rank(self):
        self.assert_solved(PROBLEMS)

    def test_first_order_only(self):
        self.assert_solved(PROBLEMS, "--no-newton")

    def test_several_ranks(self):
        self.assert_solved(UNSYMMETRIC, ranks=(2, 3))

    def test_forced_grids(self):
        self.assert_solved(PROBLEMS, "--grid-order", 2, ranks=(3,))
        self.assert_solved(UNSYMMETRIC, "--grid-order", 2, ranks=(1, 2, 4))

    def test_first_order_on_forced_grids(self):
        self.assert_solved(UNSYMMETRIC, "--grid-order", 2, "--no-newton", ranks=(2, 3))

    def test_conjugate_gradients(self):
        self.assert_solved(UNSYMMETRIC, "--gram", "cg", ranks=(1, 2))

    def test_an_early_stop_brackets_the_optimum(self):
        for name in UNSYMMETRIC:
            for limit, ranks in (1, 1), (4, 3), (8, 1):
                with self.subTest(name, limit=limit):
                    summary = self.solve_named(name, "--max-iter", limit, "--grid-order", 2, ranks=ranks, code=3)
                    self.assertEqual((summary["status"], summary["iterations"]), ("iteration_limit", limit))
                    self.assert_bracketed(summary, PROBLEMS[name][1])
