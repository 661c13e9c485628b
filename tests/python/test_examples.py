"""The worked examples of the manual. Each has a check that does not rest on lmin's word."""
import contextlib
import io
import runpy
import sys
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import numpy as np

import lmin_run


class Examples(unittest.TestCase):
    def names_of(self, script, *before, after=()):
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            picture = Path(folder, "picture.png")
            with mock.patch.object(sys, "argv", [script, *before, str(picture), *after]):
                names = runpy.run_path(str(lmin_run.SOURCE / "docs/examples" / script))
            self.assertTrue(picture.exists())
        return names

    def test_a_cut_has_what_goemans_and_williamson_promise(self):
        names = self.names_of("maxcut_rounding.py")
        self.assertTrue(0.878 < names["is_cut"].sum() / names["result"].bound < 1)

    def test_loop_closures_mend_the_path(self):
        names = self.names_of("pose_graph.py")
        self.assertLess(names["values"][-2] / names["values"][-1], 1e-5)
        solved, reckoned = (abs(names[path] - names["place"]).mean() for path in ("solved", "reckoned"))
        self.assertLess(solved, reckoned / 3)

    def test_the_voltages_balance_the_power(self):
        self.assertLess(self.names_of("power_flow.py")["miss"], 1e-4)

    def test_the_links_are_found(self):
        names = self.names_of("concentration_matrix.py")
        np.testing.assert_array_equal(names["is_found"], names["links"] != 0)

    def test_the_energy_system_gets_its_dispatch_and_its_prices(self):
        names = self.names_of("energy_system.py", "--picture", after=lmin_run.command("lmin_mpi", ranks=2))
        supply = sum(names[name].solution for name in ("solar", "gas", "release")) - names["charge"].solution
        np.testing.assert_allclose(supply, names["demand"], atol=1e-5)
        np.testing.assert_allclose(names["price"] @ names["demand"].values, names["result"].objective, rtol=1e-5)
