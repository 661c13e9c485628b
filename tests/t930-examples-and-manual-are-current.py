"""docs/examples, and the pages that list options, keys and functions."""
import math
import re
import subprocess
import sys

import lmin_run
import lmin_samples

DOCS = lmin_run.SOURCE / "docs"


class Examples(lmin_run.ProgramTest):
    def test_maxcut(self):
        # The graph is vertex-transitive, so the relaxation's value is n / 4 times the Laplacian's largest eigenvalue.
        n, strides = 10007, (1, 12, 147, 1801)
        value = n / 4 * max(sum(2 - 2 * math.cos(2 * math.pi * k * s / n) for s in strides) for k in range(n))
        for ranks in (1, 3):
            found = re.fullmatch(r"optimal: bound (\S+) \(feasible\), cut (\d+)\n",
                                 self.run_program("maxcut", ranks=ranks).stdout)
            self.assertTrue(value - 0.005 <= float(found[1]) <= value * (1 + 2e-3))  # a gap of 1e-3 is of the sum
            self.assertTrue(0.878 * float(found[1]) <= int(found[2]) <= float(found[1]))

    def test_transport(self):
        # At a demand of 1.2 too, each shop can be supplied from half a step away.
        for ranks in (1, 3):
            costs = re.findall(r"optimal: cost (\S+)", self.run_program("transport", ranks=ranks).stdout)
            self.assertEqual(len(costs), 2)
            for cost, demand in zip(costs, (1, 1.2)):
                self.assert_near(float(cost), 30 * demand / 4)

    def test_python(self):
        done = subprocess.run([sys.executable, DOCS / "examples/nearest_correlation.py", lmin_run.BUILD / "lmin_mpi"],
                              cwd=self.folder, env=lmin_run.ENVIRONMENT, text=True, stdout=subprocess.PIPE, check=True)
        self.assert_near(float(re.search(r"largest change (\S+)", done.stdout)[1]), 0.4)


class Manual(lmin_run.ProgramTest):
    def test_options_are_those_of_the_table(self):
        subprocess.run([sys.executable, lmin_run.SOURCE / "scripts/update-manual", "--check",
                        lmin_run.BUILD / "lmin_mpi"], env=lmin_run.ENVIRONMENT, check=True)

    def test_every_key_of_the_summary_is_explained(self):
        lmin_samples.cycle_theta(self.folder / "p.dat-s", 5)
        page = (DOCS / "command-line.md").read_text(encoding="utf-8")
        self.assertEqual([key for key in self.solve("p.dat-s") if f"`{key}`" not in page], ["log"])

    def test_the_page_and_the_header_name_the_same_functions(self):
        declared = re.findall(r"\b(lmin_\w+)\(", (lmin_run.SOURCE / "include/lmin.h").read_text())
        described = re.findall(r"`(lmin_\w+)`", (DOCS / "c-api.md").read_text(encoding="utf-8"))
        self.assertEqual(set(described), set(declared))
