"""scripts/bench scaling, and its clock. The network is so slow here that the noise of the CPU time cannot matter."""
import csv
import importlib.util
import math
import subprocess
import sys
import unittest

import lmin_run

sys.path.insert(0, str(lmin_run.SOURCE / "scripts"))
from benchmark.clock import ModelClock  # noqa: E402

LATENCY, OVERHEAD, TRANSFER, WORK = 1, 1 / 4, 0.4, 0.1  # seconds; a transfer is that of the driver's 1000 bytes
NOISE = 0.03
IS_SANITIZED = b"__asan_init" in (lmin_run.BUILD / "lmin_mpi").read_bytes()


def expected_times(ranks, rank):
    rounds = math.ceil(math.log2(ranks))
    barrier, hop, is_last = rounds * LATENCY, LATENCY + TRANSFER, rank == ranks - 1
    vector = barrier + rounds * TRANSFER
    has_partner = rank ^ 1 < ranks
    return {
        "last_is_late_for_a_sum": WORK + vector,
        "last_is_late_for_a_broadcast": is_last * WORK + vector,
        "sum_is_overlapped": vector,
        "relay": rank * hop + (0 if is_last else TRANSFER),
        # The late message queues behind the others, if there are any.
        "all_send_to_the_first": ((rank == 1) * WORK + TRANSFER if rank > 0
                                  else (ranks == 2) * WORK + LATENCY + (ranks - 1) * TRANSFER),
        "persistent_ring_is_overlapped": 2 * hop,
        "all_exchange": barrier + (ranks - 1) * (OVERHEAD + TRANSFER),
        "pairs_gather": barrier + (rank == 0) * WORK + has_partner * hop,
        "all_write_a_file": 3 * barrier + hop + LATENCY,
        "first_sleeps": barrier,
    }


class Clock(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        self.clock = ModelClock(self.folder, LATENCY, 1000 / TRANSFER)
        subprocess.run(["mpicc", lmin_run.SOURCE / "tests/drivers/known_work.c", "-o", self.folder / "known_work"],
                       check=True)

    def run_scenes(self, ranks, *arguments):
        return lmin_run.run(self.folder / "known_work", *arguments, ranks=ranks, starter=self.clock.starter,
                            cwd=self.folder)

    def test_times_counts_and_memory_have_their_closed_forms(self):
        for ranks in 2, 3, 4:
            done = self.run_scenes(ranks)
            self.assertEqual(done.returncode, 0, done.stderr)
            rows = self.clock.ranks()
            self.assertEqual(len(rows), ranks)
            for rank, row in enumerate(rows):
                times = dict(line.split() for line in (self.folder / f"times.{rank}").read_text().splitlines())
                for scene, seconds in expected_times(ranks, rank).items():
                    self.assertAlmostEqual(float(times[scene]), seconds, delta=NOISE, msg=(scene, ranks, rank))
                self.assertLess(float(times["cpu_of_waiting"]), 0.1)
                is_last = rank == ranks - 1
                messages = (not is_last) + (rank > 0) + 2
                self.assertEqual((row["collectives"], row["messages"], row["bytes"]),
                                 (20 + (rank ^ 1 < ranks), messages, 1000 * messages))
                if rank != 1:  # which also touches memory
                    self.assertAlmostEqual(row["computing"], (3 + 2 * is_last + (rank == 0)) * WORK, delta=NOISE)
            self.assertAlmostEqual(rows[1]["private_mb"] - rows[0]["private_mb"], 50, delta=2)

    def test_a_call_without_a_model_ends_the_run(self):
        done = self.run_scenes(2, "refused")
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("MPI_Sendrecv_replace is not modelled", done.stderr)


@unittest.skipIf(IS_SANITIZED, "the sanitizer must be the first library that is loaded")
class Lmin(lmin_run.ProgramTest):
    def test_scalapack_and_mpi_io_give_the_same_answer_under_the_clock(self):
        self.tool("generate", "maxcut", 30, 0.2, 1, "grid.h5")
        self.tool("generate", "transport", 500, 1, "large.h5")
        self.assertGreater((self.folder / "large.h5").stat().st_size, 8 * 2**20)  # so that it goes through MPI-IO
        clock = ModelClock(self.folder, LATENCY, 1e9)
        for run in ("grid.h5", "--method", "splitting", "--grid-order", 10), ("large.h5", "--method", "pdhg"):
            real, modelled = (self.solve(*run, "--max-iter", 2, "--output", "s.h5", ranks=4, code=3, starter=starter)
                              for starter in ((), clock.starter))
            self.assertEqual((modelled["objective"], modelled["bound"]), (real["objective"], real["bound"]))
            self.assertGreater(modelled["seconds"], 100 * LATENCY)

    @unittest.skipUnless(importlib.util.find_spec("matplotlib"), "matplotlib is not installed")
    def test_bench_puts_its_tables_and_plots_into_a_page(self):
        page = self.folder / "page.md"
        page.write_text("before\n<!-- begin bench scaling -->\nstale\n<!-- end bench scaling -->\nafter\n")
        words = "scaling --quick --only flow --ranks 1 2 --latency 1e6 --limit 1e6 --out out --into page.md".split()
        done = subprocess.run([sys.executable, lmin_run.SOURCE / "scripts/bench", *words, "--options=--max-iter 400"],
                              cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        alone, two = csv.DictReader((self.folder / "out/scaling-strong.csv").read_text().splitlines())
        self.assertEqual((alone["seconds"], float(alone["messages a step"])), (alone["busiest, s"], 0))
        # A step sends the halo to its owners and back, and waits for each.
        self.assertGreater(float(two["a step, ms"]), 1000 * LATENCY)
        self.assertRegex(page.read_text(), r"(?s)^before\n.*figures/scaling-weak\.png.*real speed-up.*-->\nafter\n$")
        self.assertNotIn("stale", page.read_text())
        self.assertTrue((self.folder / "figures/scaling-strong.png").exists())
