"""The summary, the log and lmin_tool check, on optima that are known in closed form."""
import random
import re
from fractions import Fraction

from lmin_run import INPUTS, ProgramTest, parse_summary

THIRD = "ROWS\n N c\n E r\nCOLUMNS\n x c 1 r 3\nRHS\n b r 1\nENDATA\n"
# The most of x - 1, where x is at most 1 plus a width.
RANGE = "OBJSENSE\n MAX\nROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1\nRHS\n b r 1 c 1\nRANGES\n w r {}\nENDATA\n"
POINT = "lmin-solution 1\nstatus stalled\nvector x 1\n1 {!r}\nvector y 1\n1 1\nend\n"
CYCLE = "5 5\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n5 1 1\n"


def bracket(summary):
    return Fraction(summary["proved_lower"]), Fraction(summary["proved_upper"])


class ProvedBounds(ProgramTest):
    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def assert_holds_root(self, summary, square, width):
        lower, upper = bracket(summary)
        self.assertTrue(max(lower, 0)**2 <= square <= upper**2 and 0 < upper <= lower + width, summary)

    def test_the_log_rounds_outward(self):
        summary = self.solve(self.write("third.mps", THIRD))
        lower, upper = bracket(summary)
        shown = [*map(Fraction, re.search(r"the optimum lies between (\S+) and (\S+)", summary["log"]).groups())]
        self.assertTrue(shown[0] <= lower < Fraction(1, 3) < upper <= shown[1] < shown[0] + 1e-6, summary)

    def test_a_range_is_the_exact_sum_of_its_doubles(self):
        for width in 0.1, 0.2, 1e-17:  # 1 + width rounds up, down, and to 1
            self.write("range.mps", RANGE.format(width))
            self.write("range.sol", POINT.format(1 + width))
            self.tool("convert", "range.mps", "range.h5")
            self.tool("convert", "range.h5", "again.h5", ranks=2)
            for problem in "range.mps", "range.h5", "again.h5":
                done = self.tool("check", "--prove", "--json", "-", problem, "range.sol")
                lower, upper = bracket(parse_summary(done.stdout))
                self.assertTrue(lower <= Fraction(width) <= upper < lower + 1e-14, (problem, width))

    def test_a_rounded_sum_gets_no_proof_after_conversion_either(self):
        self.tool("convert", self.write("sum.lp", "min\n 0.1 x + 0.2 x\nst\n x >= 1\nend\n"), "sum.h5")
        for problem in "sum.lp", "sum.h5":
            summary = self.solve("--prove", problem)
            self.assertEqual((summary["proved_lower"], summary["proved_upper"]), (None, None))

    def test_each_method_and_each_stop_gives_a_bracket(self):
        self.tool("generate", "theta", self.write("cycle.txt", CYCLE), "theta.dat-s")
        for arguments, width in ([[], 1e-5], [["--no-newton"], 1e-5], [["--max-iter", 2], 10],
                                 [["--time-limit", 0, "--prove"], 1e9], [["--method", "smoothed", "--eps", 0.01], 1]):
            with self.subTest(arguments):
                self.assert_holds_root(self.solve(*arguments, "theta.dat-s", code=(0, 3)), 5, width)

    def test_check_proves_from_the_file_and_only_when_asked(self):
        self.tool("generate", "theta", self.write("cycle.txt", CYCLE), "theta.dat-s")
        self.lmin("--no-newton", "--output", "theta.h5", "theta.dat-s")
        done = self.tool("check", "--json", "-", "theta.dat-s", "theta.h5")
        self.assertIsNone(parse_summary(done.stdout)["proved_lower"])
        self.assertNotIn("lies between", done.stderr)
        done = self.tool("check", "--prove", "--json", "-", "theta.dat-s", "theta.h5", ranks=2)
        self.assert_holds_root(parse_summary(done.stdout), 5, 1e-5)

    def test_a_variable_in_every_equation_costs_no_dense_factor(self):
        rows = range(900)
        self.write("star.mps", "\n".join([
            "ROWS", " N c", *(f" E r{i}" for i in rows), "COLUMNS", *(f" hub r{i} 3" for i in rows),
            *(f" x{i} c 1 r{i} 7\n z{i} c 2 r{i} -7" for i in rows),
            "RHS", *(f" b r{i} {1 + i % 3}" for i in rows), "ENDATA\n"]))
        lower, upper = bracket(self.solve("star.mps"))
        self.assertTrue(lower <= Fraction(900, 7) <= upper < lower + 1e-3)

    def test_a_dear_proof_waits_to_be_asked_and_leaves_the_answer_alone(self):
        """Two steps into a solve, the equations of a dense matrix cost more than a fifth of it."""
        entry = random.Random(1).random
        self.write("dense.mps", "\n".join([
            "ROWS", " N c", *(f" E r{i}" for i in range(200)), "COLUMNS",
            *(f" x{j} c 1\n x{j} r{j} 99" for j in range(200)),
            *(f" z{j} r{i} {entry():.3f}" for j in range(300) for i in range(200)),
            "RHS", *(f" b r{i} 100" for i in range(200)),
            "BOUNDS", *(f" UP b z{j} 0.1" for j in range(300)), "ENDATA\n"]))
        early = "--no-presolve", "--max-iter", 2
        unasked = self.solve(*early, "--output", "unasked.sol", "dense.mps", code=3)
        asked = self.solve(*early, "--prove", "--output", "asked.sol", "dense.mps", code=3)
        self.assertIsNone(unasked["proved_upper"])
        self.assertRegex(unasked["log"], r"the optimum is at least \S+; --prove would try harder")
        self.assertNotIn("lies between", unasked["log"])
        lower, upper = bracket(asked)
        self.assertTrue(lower < self.solve("dense.mps")["objective"] < upper, asked)
        self.assertEqual((self.folder / "asked.sol").read_text(), (self.folder / "unasked.sol").read_text())

    def test_the_inputs_are_proved_on_grids_too(self):
        for name in "diet.mps", "fermat.cbf", "maxcut.dat-s":
            summary = self.solve("--grid-order", 2, INPUTS / name, ranks=2)
            for bound in bracket(summary):
                self.assert_near(bound, summary["objective"])
