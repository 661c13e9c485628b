"""One model, laid out as Gurobi, HiGHS, GLPK and CPLEX lay it out, under the names that each lets through.

The most of A + 2 B - C + 5 with A + B <= 4, A - C <= 6, A >= 1, B <= 2 and a free C is 15, whatever the names are.
"""
import lmin_run

GUROBI = """\\ Model m
\\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  {A} + 2 {B} - {C}
   + 5 Constant
Subject To
 {A}: {A} + {B} <= 4
 {A}: {A} - {C} <= 6
 empty: <= 1e+100
Bounds
 {A} >= 1
 -infinity <= {B} <= 2
 {C} free
 Constant = 1
End
"""
HIGHS = """\\ File written by HiGHS .lp file handler
max
 obj: +1 {A} +2 {B} -1
 {C}  +5
st
 {A}: +1 {A} +1 {B} <= +4
 {B}: +1 {A} -1
 {C} <= +6
bounds
 1 <= {A}
 {B} <= 2
 {C} free
end
"""
GLPK = """\\* Problem: m *\\

Maximize
 obj: + {A} + 2 {B} - {C}
\\* constant term = 5 *\\

Subject To
 {A}: + {A} + {B} <= 4
 r_2: + {A} - {C} - ~r_2 = -9

Bounds
 0 <= ~r_2 <= 15
 {A} >= 1
 0 <= {B} <= 2
 {C} free

End
"""
CPLEX = """\\ENCODING=ISO-8859-1
\\Problem name: m

Maximize
 obj1: {A} + 2 {B} - {C} + 5
Subject To
 {A}#0: {A} + {B} <= 4
 {B}#1: {A} - {C} <= 6
Bounds
      {A} >= 1
 0 <= {B} <= 2
      {C} Free
End
"""
ANYWHERE = ["inf end st", "st bin free", "(a) ,b ;c", "(a e1 infinity"]
NUMERALS = ["2x 1.2.3 .5y", "7 8 1e3"]
OPERATORS = ["New-York a+b a*b", "x[Köln–Bonn,1] [q] x^2", "a=b a\\b c/d"]


class Dialects(lmin_run.ProgramTest):
    def assert_optimum(self, text, value, *phrases, **options):
        (self.folder / "p.lp").write_text(text, encoding="utf-8")
        summary = self.solve("p.lp", **options)
        self.assert_near(summary["objective"], value)
        for phrase in phrases:
            self.assertIn(phrase, summary["log"])
        return summary["log"]

    def test_each_writers_names_are_read(self):
        for layout, groups in ((GUROBI, ANYWHERE + NUMERALS + OPERATORS), (HIGHS, ANYWHERE + NUMERALS),
                               (GLPK, ANYWHERE), (CPLEX, ANYWHERE)):
            for names in groups:
                with self.subTest(layout[:20], names=names):
                    self.assert_optimum(layout.format(**dict(zip("ABC", names.split()))), 15)

    def test_plain_names_give_no_warning(self):
        for layout in HIGHS, CPLEX, GUROBI.replace(" {A}: {A} -", " r: {A} -"):
            self.assertNotIn("warning", self.assert_optimum(layout.format(A="x[0,1]", B="y(2)", C="z_3"), 15))

    def test_a_word_with_two_readings_is_named(self):
        body = "Maximize\n {0}\nSubject To\n {0} <= 4\n x + y <= 1\nEnd\n"
        for word, value in ("x-y", 1), ("2x", 2):
            self.assert_optimum(body.format(word), value, f"line 2: '{word}' is read as several symbols")
            self.assert_optimum(GUROBI[:GUROBI.index("Max")] + body.format(word), 4, f"'{word}' is read as one name")

    def test_a_constant_that_is_not_plainly_one_is_announced(self):
        names = dict(A="a", B="b", C="c")
        self.assert_optimum(GLPK.format(**names), 15, "line 5: the constant term", ranks=3)
        self.assert_optimum(GUROBI.replace("5 Constant", "5").format(**names), 15, "'5' in the objective")

    def test_rows_with_one_label_stay_apart_in_mps(self):
        self.assert_optimum(GUROBI.format(A="a", B="b", C="c"), 15, "line 8: the label 'a' is also that of line 7")
        self.tool("convert", "p.lp", "p.mps", ranks=2)
        self.assert_near(self.solve("p.mps")["objective"], 15)
