"""Checkpoints with a right checksum and wrong contents."""
import shutil

import h5py
import numpy

import lmin_run
import lmin_samples

STREAMS = ("items", "integers", "numbers", "singles")


def mix(keys):
    """SplitMix64."""
    keys = numpy.atleast_1d(keys).astype(numpy.uint64) + numpy.uint64(0x9e3779b97f4a7c15)
    for shift, factor in ((30, 0xbf58476d1ce4e5b9), (27, 0x94d049bb133111eb)):
        keys = (keys ^ keys >> numpy.uint64(shift)) * numpy.uint64(factor)
    return keys ^ keys >> numpy.uint64(31)


def seal(file):
    total = numpy.zeros(1, numpy.uint64)
    for stream, name in enumerate(STREAMS):
        bits = file[name][...].view(f"u{file[name].dtype.itemsize}").astype(numpy.uint64)
        places = mix(stream) + numpy.arange(len(bits), dtype=numpy.uint64) * numpy.uint64(0xd1342543de82ef95)
        total += mix(bits ^ places).sum(keepdims=True)
    numbers = [file.attrs[name] for name in ("problem", "iteration", "ranks", "shape", "format_version", "recipe")]
    for number in [*file.attrs["settings"], *numbers]:
        total = mix(total ^ numpy.int64(number).astype(numpy.uint64))
    file.attrs["checksum"] = int(total[0]) >> 1


class Forgeries(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        lmin_samples.planted_sdp(self.folder / "p.dat-s", [6, 4], 8)

    def save(self, *options):
        self.lmin("p.dat-s", "--checkpoint", "good.h5", *options, code=3)
        with h5py.File(self.folder / "good.h5") as file:
            return file["integers"][...]

    def forge(self, change):
        shutil.copy(self.folder / "good.h5", self.folder / "c.h5")
        with h5py.File(self.folder / "c.h5", "r+") as file:
            change(file)
            seal(file)
        return ["p.dat-s", "--restart", "c.h5"]

    def forge_value(self, dataset, at, value):
        return self.forge(lambda file: file[dataset].__setitem__(at, value))

    def test_every_integer_has_a_range(self):
        for options in (["--max-iter", 5, "--no-newton"], ["--max-iter", 5, "--method", "smoothed"]):
            integers = self.save(*options)
            self.lmin(*self.forge(lambda file: None), "--max-iter", 6, code=3)
            for at in range(len(integers)):
                with self.subTest(options=options, at=at):
                    self.assert_refused(self.forge_value("integers", at, (-1, 2**63 - 1)[at % 2]), "cannot be right")

    def test_a_stage_of_99_is_refused_by_name(self):
        count = len(self.save("--max-iter", 7))
        messages = (self.lmin(*self.forge_value("integers", at, 99), code=(0, 2)).stderr for at in range(count))
        self.assertTrue(any('stage" cannot be right' in message for message in messages))

    def test_a_ray_is_checked_again(self):
        cases = {"splitting": "infeasible-matrix-inequality.dat-s", "pdhg": "inconsistent-equalities.mps"}
        for method, name in cases.items():
            problem = lmin_run.SOURCE / "tests/cases" / name
            summary = self.solve(problem, "--method", method, "--checkpoint", "good.h5")
            self.assertEqual(summary["status"], "infeasible")
            with h5py.File(self.folder / "good.h5") as file:
                numbers = file["numbers"][...]
            numbers[numpy.isfinite(numbers)] = 0
            restart = self.forge_value("numbers", ..., numbers)[1:]
            self.lmin(problem, *restart, "--output", "s.h5", "--max-iter", summary["iterations"] + 1, code=(0, 3, 4))
            self.tool("check", problem, "s.h5")

    def test_an_item_must_start_within_its_dataset(self):
        self.save("--max-iter", 5)
        for start in (-1, 10**6, 2**63 - 1):
            self.assert_refused(self.forge_value("items", 1, start), "c.h5", "damaged")

    def test_values_that_are_only_claimed_are_not_read(self):
        self.save("--max-iter", 5)
        for layout in ({"chunks": (1024,)}, {"chunks": (1024,), "compression": "gzip"}, {}):
            shutil.copy(self.folder / "good.h5", self.folder / "c.h5")
            with h5py.File(self.folder / "c.h5", "r+") as file:
                del file["numbers"]
                file.create_dataset("numbers", (9 * 10**11,), "f8", **layout)
            self.assert_refused(["p.dat-s", "--restart", "c.h5"], "damaged")
