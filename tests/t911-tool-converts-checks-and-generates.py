"""lmin_tool."""
import h5py

import lmin_run
import lmin_samples


class Check(lmin_run.ProgramTest):
    def spoil(self, dataset, change):
        with h5py.File(self.folder / "s.h5", "r+") as solution:
            solution[dataset][...] = change(solution[dataset][...])

    def assert_false(self, problem, phrase, **options):
        self.assertIn(phrase, self.tool("check", problem, "s.h5", code=1, **options).stderr)

    def test_optimal_is_measured_again(self):
        optimum = lmin_samples.cycle_theta(self.folder / "p.dat-s", 7)
        for name in ("s.sol", "s.h5"):
            self.lmin("p.dat-s", "--output", name)
            measured = lmin_run.parse_summary(self.tool("check", "p.dat-s", name, "--json", "-", ranks=2).stdout)
            self.assert_near(measured["objective"], optimum)
        self.spoil("x", lambda x: x * 1.001)
        self.assert_false("p.dat-s", "`optimal` is false", ranks=2)
        self.tool("check", "p.dat-s", "s.h5", "--tol", "0.01")

    def test_the_values_that_a_file_states_are_claims_too(self):
        lmin_samples.cycle_theta(self.folder / "p.dat-s", 7)
        self.lmin("p.dat-s", "--output", "s.sol")
        path = self.folder / "s.sol"
        path.write_text(path.read_text().replace("\nbound 3.3", "\nbound 3.4"))
        self.assertIn("states the bound 3.4", self.tool("check", "p.dat-s", "s.sol", code=1, ranks=2).stderr)

    def test_a_stopped_run_claims_nothing(self):
        lmin_samples.planted_lp(self.folder / "p.mps", 20, 50)
        self.lmin("p.mps", "--output", "s.h5", "--max-iter", 2, code=3)
        self.tool("check", "p.mps", "s.h5")

    def test_rays_are_tested(self):
        for text, dataset, status in ((lmin_samples.INFEASIBLE_LP, "y", "infeasible"),
                                      (lmin_samples.UNBOUNDED_LP, "ray", "unbounded")):
            (self.folder / "p.mps").write_text(text)
            self.assertEqual(self.solve("p.mps", "--output", "s.h5")["status"], status)
            self.tool("check", "p.mps", "s.h5")
            self.spoil(dataset, lambda ray: ray * [1, 0])
            self.assert_false("p.mps", f"`{status}` is false")

    def test_a_solution_of_another_problem_is_refused(self):
        lmin_samples.cycle_theta(self.folder / "five.dat-s", 5)
        lmin_samples.cycle_theta(self.folder / "seven.dat-s", 7)
        self.lmin("five.dat-s", "--output", "s.h5")
        self.assert_refused(["check", "seven.dat-s", "s.h5"], "s.h5", program="lmin_tool")


class Files(lmin_run.ProgramTest):
    def test_a_converted_problem_keeps_its_optimum(self):
        optimum = lmin_samples.planted_lp(self.folder / "p.mps", 20, 50)
        self.tool("convert", "p.mps", "p.h5", ranks=2)
        self.tool("convert", "p.h5", "q.mps.gz")
        self.assert_near(self.solve("q.mps.gz")["objective"], optimum)

    def test_a_generated_problem_has_the_optimum_that_is_printed(self):
        printed = self.tool("generate", "lp", 20, 50, 1, "p.h5", ranks=2).stdout
        self.assert_near(self.solve("p.h5")["objective"], float(printed.split()[1]))

    def test_wrong_calls(self):
        for arguments, phrase in (("solve p.mps", "convert, check or generate"), ("convert p.mps", "IN OUT"),
                                  ("convert p.mps q.h5", "p.mps"), ("generate unheard-of 3 p.h5", "unheard-of"),
                                  ("check --resume p.mps s.h5", "--resume"), ("generate", "KIND")):
            self.assert_refused(arguments.split(), phrase, program="lmin_tool")
        self.assertEqual(list(self.folder.iterdir()), [])
