"""Matrix inequalities whose rays are singular. LMIN_SEEDS=FIRST:END draws other matrices."""
import os
import sys
from collections import Counter

from control import drawn_inequalities
from lmin_run import ProgramTest

SEEDS = range(*map(int, os.environ.get("LMIN_SEEDS", "0:500").split(":")))


class Control(ProgramTest):
    def solve_drawn(self, seeds, ranks=1, options=lambda name: {}):
        """The name, the right verdict and the status of each. Every third matrix is stated with slack variables."""
        verdicts = {}
        for seed in seeds:
            for inequalities in drawn_inequalities(seed):
                name = f"{seed}-{inequalities.name}"
                (self.folder / f"{name}.cbf").write_text(inequalities.text(has_slacks=seed % 3 == 0))
                verdicts[name] = "optimal" if inequalities.is_feasible else "infeasible"
        jobs = [dict(options(name), problem=f"{name}.cbf") for name in verdicts]
        summaries = self.run_list(jobs, ranks)
        return [(name, verdict, summary["status"]) for (name, verdict), summary in zip(verdicts.items(), summaries)]

    def test_nearly_all_are_right_and_none_is_wrong(self):
        results = self.solve_drawn(SEEDS)
        print(dict(Counter(status for _, _, status in results)), file=sys.stderr)
        missed = [(name, status) for name, verdict, status in results if status != verdict]
        self.assertEqual([miss for miss in missed if miss[1] != "stalled"], [])
        self.assertLessEqual(len(missed), len(results) / 100, missed)

    def test_the_rays_of_three_ranks_pass_the_check_of_one(self):
        results = self.solve_drawn([1, 3, 5, 9], 3, lambda name: {"grid-order": 8, "output": f"{name}.sol"})
        for name, verdict, status in results:
            self.assertEqual(status, verdict, name)
            self.tool("check", f"{name}.cbf", f"{name}.sol")
