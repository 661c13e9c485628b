"""A benchmark's result: one Markdown page, with a CSV file for each table and a PNG file for each plot."""
import csv
import math
import re
import shutil
from pathlib import Path
from typing import Mapping, Sequence, Union

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .process import BenchError

Cell = Union[str, int, float]
Curves = Mapping[str, Sequence[tuple[float, float]]]
SOLVER_COLOURS = {"lmin": "#0072B2", "CSDP": "#D55E00", "DSDP": "#009E73", "SDPA": "#CC79A7", "Clp": "#E69F00",
                  "HiGHS": "#009E73", "HiPO": "#117733",
                  "PDLP": "#CC79A7", "Clarabel": "#56B4E9", "ECOS": "#E69F00", "SCS": "#000000", "PIQP": "#D55E00",
                  "ideal": "#777777"}


def show(cell: Cell) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return "-" if math.isnan(cell) else f"{cell:.0f}" if abs(cell) >= 100 else f"{cell:.3g}"


class Report:
    def __init__(self, folder: Path, name: str, preamble: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.name, self.page = folder, name, folder / f"{name}.md"
        self.page.write_text("")
        self.write(preamble)

    def write(self, text: str) -> None:
        print(f"\n{text}\n", flush=True)
        with self.page.open("a") as page:
            page.write(f"{text}\n\n")

    def table(self, name: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        with (self.folder / f"{self.name}-{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])
        cells = [list(header), *([show(cell) for cell in row] for row in rows)]
        widths = [max(3, *map(len, column)) for column in zip(*cells)]
        cells.insert(1, ["-" * width for width in widths])
        self.write("\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells))

    def split_at_markers(self, manual: Path) -> tuple[str, str]:
        """A page of the manual, before and after the place that it keeps for this report."""
        begin, end = f"<!-- begin bench {self.name} -->\n", f"<!-- end bench {self.name} -->\n"
        before, _, rest = manual.read_text().partition(begin)
        if end not in rest:
            raise BenchError(f"{manual} lacks the lines {begin.strip()} and {end.strip()}")
        return before + begin, rest[rest.index(end):]

    def copy_into(self, manual: Path) -> None:
        """The plots go to figures/ beside the page."""
        before, after = self.split_at_markers(manual)
        text, figures = self.page.read_text(), manual.with_name("figures")
        figures.mkdir(exist_ok=True)
        for plot in re.findall(r"\]\((\S+\.png)\)", text):
            shutil.copy(self.folder / plot, figures)
            text = text.replace(f"]({plot})", f"](figures/{plot})")
        manual.write_text(f"{before}\n{text}{after}")

    def save(self, name: str, figure: Figure) -> None:
        figure.savefig(self.folder / f"{self.name}-{name}.png", dpi=110)
        self.write(f"![{name}]({self.name}-{name}.png)")

    def plot(self, name: str, panels: Sequence[tuple[str, str, str, Curves]]) -> None:
        """Side by side, on logarithmic axes. A panel is a title, the names of both axes, and its curves."""
        figure = Figure(figsize=(4.4 * len(panels), 3.8), layout="constrained")
        for axes, (title, across, up, curves) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels):
            axes.set(title=title, xlabel=across, ylabel=up, xscale="log", yscale="log")
            for label, points in curves.items():
                axes.plot([x for x, _ in points], [y for _, y in points], ":" if label == "ideal" else "o-",
                          label=label, color=SOLVER_COLOURS.get(label))
            ticks = sorted({x for points in curves.values() for x, _ in points})
            axes.set_xticks(ticks, [f"{x:,.0f}" for x in ticks])
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small")
        self.save(name, figure)

    def plot_profile(self, times: Mapping[str, Sequence[float]]) -> None:
        """Dolan and Moré's performance profile. The time of a problem that was not solved is infinite."""
        best = [min(of_problem) for of_problem in zip(*times.values())]
        ratios = {solver: sorted(t / b for t, b in zip(own, best) if math.isfinite(t)) for solver, own in times.items()}
        end = 2 * max((ratio for own in ratios.values() for ratio in own), default=1)
        figure = Figure(figsize=(6.4, 4), layout="constrained")
        axes = figure.subplots()
        for solver, own in ratios.items():
            shares = [k / len(best) for k in range(len(own) + 1)]
            axes.step([1, *own, end], [*shares, shares[-1]], where="post", label=solver, color=SOLVER_COLOURS[solver])
        axes.set(xlim=(1, end), ylim=(0, 1.02), title=f"Performance profile of {len(best)} problems",
                 xlabel="time, as a multiple of the fastest solver's", ylabel="share of the problems solved")
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
        self.save("profile", figure)
