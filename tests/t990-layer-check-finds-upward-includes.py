import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CHECK = Path(__file__).resolve().parents[1] / "scripts" / "check-layers"


def check(name, text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.parent.mkdir(parents=True)
        path.write_text(text)
        return subprocess.run([sys.executable, CHECK, folder], capture_output=True, text=True)


class Layers(unittest.TestCase):
    def test_own_and_lower_layers_and_libraries_pass(self):
        result = check("cone/a.c", '#include "cone/a.h"\n#include "dist/team.h"\n#include <sys/stat.h>\n')
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_a_higher_layer_is_found_however_it_is_spelt(self):
        for include in ('#include "io/a.h"', "# include <io/a.h>", '#include "../io/a.h"'):
            result = check("cone/a.c", "\n" + include)
            self.assertEqual(result.returncode, 1)
            self.assertIn("a.c:2: cone may not include from io", result.stderr)

    def test_the_programs_see_no_layer_but_their_own(self):
        self.assertEqual(check("app/a.c", '#include "lmin.h"\n#include "app/a.h"').returncode, 0)
        self.assertEqual(check("app/a.c", '#include "dist/team.h"').returncode, 1)

    def test_no_path_sees_another(self):
        own = '#include "path/run.h"\n#include "path/pdhg/a.h"\n#include "../b.h"'
        self.assertEqual(check("path/pdhg/steps/a.c", own).returncode, 0)
        self.assertEqual(check("solve/a.c", '#include "path/conic/a.h"').returncode, 0)
        for name, include in (("path/pdhg/a.c", "path/conic/a.h"), ("path/pdhg/a.c", "../conic/ipm/a.h"),
                              ("path/run.c", "path/conic/a.h")):
            self.assertIn("may not include from path/conic", check(name, f'#include "{include}"').stderr)

    def test_a_folder_that_is_no_layer_is_found(self):
        self.assertIn("none of the layers", check("misc/a.c", "").stderr)
