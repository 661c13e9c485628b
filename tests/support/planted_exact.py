"""Random LPs, SOCPs and SDPs whose optimum is known as a fraction, and all of whose numbers are doubles exactly.

A Program is  min <c,x> + offset  s.t.  lo <= A x <= up,  with bounds on its scalars and its blocks in their cones. Its
optimum is planted as a point and multipliers that are complementary, and is infinite if there is none.
"""
import random
from dataclasses import dataclass, field
from fractions import Fraction
from math import inf

SHIFT = 10**9
FACTORS = [Fraction(10**9), Fraction(2**30), Fraction(1, 2**30), Fraction(1, 2**30), Fraction(3), Fraction(1)]


class Unwritable(Exception):
    """A number is no double, or one that a format takes for infinite; or the file would have no entry."""


@dataclass
class Column:
    """In a PSD block it stands for (i, j) and (j, i)."""
    entries: list
    cost: Fraction = 0
    x: Fraction = 0
    lo: Fraction = -inf
    up: Fraction = inf
    at: tuple = (0, 0)

    @property
    def weight(self):
        return 1 if self.at[0] == self.at[1] else 2


@dataclass
class Program:
    is_standard: bool  # its rows are equations, and its scalars nonnegative or free
    scalars: list = field(default_factory=list)
    blocks: list = field(default_factory=list)  # (kind, order, columns), with the kinds "Q", "QR" and "S"
    limits: list = field(default_factory=list)
    offset: Fraction = 0
    optimum: Fraction = 0
    is_well_posed: bool = True

    @property
    def columns(self):
        return self.scalars + [column for _, _, columns in self.blocks for column in columns]

    @property
    def equations(self):
        return [i for i, (lo, up) in enumerate(self.limits) if lo == up]

    def add_row(self, entries, lo, up):
        for column, entry in zip(self.columns, entries):
            column.entries.append(entry)
        self.limits.append((lo, up))

    def add_upper_limit(self, entries, up):
        self.add_row(entries, up if self.is_standard else -inf, up)
        if self.is_standard:
            self.scalars.append(Column([0] * (len(self.limits) - 1) + [1], lo=0))


def dot(left, right):
    return sum(a * b for a, b in zip(left, right))


def planted_range(rng, value, may_be_free):
    """Ends around a value, and a multiplier that they allow. A fifth of those that could be nonzero are zero."""
    below, above, size = value - rng.randint(1, 9), value + rng.randint(1, 9), rng.randint(0, 4)
    return rng.choice([(value, inf, size), (value, inf, size), (-inf, value, -size), (value, above, size),
                       (below, value, -size), (value, value, rng.randint(-4, 4)), (below, inf, 0), (below, above, 0),
                       (-inf, inf, 0) if may_be_free else (value, value, size)])


def second_order_pair(rng, kind, order):
    """The place, x, the slack and the identity, for each coordinate."""
    v = [rng.randint(-2, 2) for _ in range(order - 2)]
    squares, half = dot(v, v), Fraction(dot(v, v), 2)
    edge = [1 + squares, 1 - squares, *(2 * a for a in v)] if kind == "Q" else [1, half, *v]
    mirrored = [edge[0], *(-a for a in edge[1:])] if kind == "Q" else [half, 1, *(-a for a in v)]
    identity, zero = [1, int(kind == "QR")] + [0] * len(v), [0] * order
    inside = [a + b for a, b in zip(edge, identity)]
    x, slack = rng.choice([(edge, mirrored)] * 3 + [(inside, zero), (zero, inside), (edge, zero)])
    return zip([(0, 0)] * order, x, slack, identity)


def semidefinite_pair(rng, order):
    """X = U D U' and the slack V E V', where V' is the inverse of U, and D E = 0."""
    u, v = ([[int(i == j) for j in range(order)] for i in range(order)] for _ in range(2))
    for _ in range(order + 1):
        (i, j), sign = rng.sample(range(order), 2), rng.choice([-1, 1])
        for k in range(order):
            u[k][i] += sign * u[k][j]
            v[k][j] -= sign * v[k][i]
    d, e = zip(*(rng.choice([(rng.randint(1, 4), 0), (0, rng.randint(1, 4))] * 4 + [(0, 0)]) for _ in range(order)))
    return [((i, j), sum(a * b * c for a, b, c in zip(u[i], d, u[j])), sum(a * b * c for a, b, c in zip(v[i], e, v[j])),
             int(i == j)) for j in range(order) for i in range(j, order)]


def give_interior(program, y, identity):
    """An artificial variable that is too dear to use, and a limit on the trace that is not reached."""
    columns = program.columns
    trace = sum(e * column.x for e, column in zip(identity, columns))
    entries = [sum(column.weight * column.entries[i] * (column.x - e) for e, column in zip(identity, columns)
                   if e or column not in program.scalars) for i in range(len(y))]
    program.scalars.insert(0, Column(entries, dot(entries, y) + 1, lo=0))
    program.add_upper_limit([1, *identity], 2 * (trace + sum(identity)) + 2)


def optimal(rng, kinds, is_standard, has_free):
    program, rows, density = Program(is_standard), rng.randint(1, 8), rng.uniform(0.3, 1)
    slacks, identity = [], []

    def new_column(slack, unit, **members):
        slacks.append(slack)
        identity.append(unit)
        return Column([rng.randint(-5, 5) * (rng.random() < density) for _ in range(rows)], **members)

    for _ in range(rng.randint(0, 4) if kinds else rng.randint(2, 12)):
        x = rng.randint(-5, 5)
        lo, up, slack = planted_range(rng, x, True)
        if is_standard:
            free = [(x, -inf, inf, 0)] * has_free
            x, lo, up, slack = rng.choice([(abs(x), 0, inf, 0), (0, 0, inf, abs(slack)), *free])
        program.scalars.append(new_column(slack, int(is_standard and lo == 0), x=x, lo=lo, up=up))
    for kind in (rng.choice(kinds) for _ in range(rng.randint(1, 3) if kinds else 0)):
        order = rng.randint(2, 5)
        pair = semidefinite_pair(rng, order) if kind == "S" else second_order_pair(rng, kind, order)
        program.blocks.append((kind, order, [new_column(slack, unit, x=x, at=at) for at, x, slack, unit in pair]))
    columns, y = program.columns, []
    for i in range(rows):
        value = sum(column.weight * column.entries[i] * column.x for column in columns)
        lo, up, multiplier = (value, value, rng.randint(-4, 4)) if is_standard else planted_range(rng, value, False)
        program.limits.append((lo, up))
        y.append(multiplier)
    for column, slack in zip(columns, slacks):
        column.cost = slack + dot(column.entries, y)
    program.optimum = sum(column.weight * column.cost * column.x for column in columns)
    program.is_well_posed = not kinds or rng.random() < 0.8
    if kinds and program.is_well_posed:
        give_interior(program, y, identity)
    return program


def make_infeasible(program, rng):
    """Asks for a value below the optimum."""
    program.add_upper_limit([column.cost for column in program.columns], program.optimum - rng.randint(1, 9))
    program.optimum = inf


def make_unbounded(program, rng):
    """Adds a variable that undoes a move along the cones, for less than that move gains."""
    move = [(c, rng.randint(0, 2) * (int(c.up == inf) or -int(c.lo == -inf))) for c in program.scalars]
    move += [(column, column.weight * column.x) for _, _, columns in program.blocks for column in columns]
    entries = [-sum(t * column.entries[i] for column, t in move) for i in range(len(program.limits))]
    program.scalars.append(Column(entries, -sum(t * column.cost for column, t in move) - rng.randint(1, 9), lo=0))
    program.optimum = -inf


def make_barely_infeasible(program, rng):
    """By less than any tolerance, so that only a proof can tell: in its value, or in an equation that it has twice."""
    miss = Fraction(1, 2**rng.randint(30, 46))
    if program.equations and rng.random() < 0.5:
        i = rng.choice(program.equations)
        program.add_row([column.entries[i] for column in program.columns], *[program.limits[i][0] + miss] * 2)
    else:
        program.add_upper_limit([column.cost for column in program.columns], program.optimum - miss)
    program.optimum, program.is_well_posed = inf, False


def times(end, factor):
    return end if abs(end) == inf else end * factor


def shift_variables(program, rng):
    for column in program.scalars:
        if rng.random() < 0.5 and not (program.is_standard and column.lo == 0):
            shift = rng.choice([-SHIFT, SHIFT])
            column.lo, column.up = column.lo + shift, column.up + shift
            program.limits = [(lo + a * shift, up + a * shift) for (lo, up), a in zip(program.limits, column.entries)]
            program.optimum += column.cost * shift


def shift_multipliers(program, rng):
    for i in rng.sample(program.equations, (len(program.equations) + 1) // 2):
        for column in program.columns:
            column.cost += SHIFT * column.entries[i]
        program.optimum += SHIFT * program.limits[i][0]


def scale_rows(program, rng):
    factors = [rng.choice(FACTORS) for _ in program.limits]
    program.limits = [(times(lo, factor), times(up, factor)) for (lo, up), factor in zip(program.limits, factors)]
    for column in program.columns:
        column.entries = [a * factor for a, factor in zip(column.entries, factors)]


def scale_columns(program, rng):
    scaled = [(c, rng.choice(FACTORS if {c.lo, c.up} <= {0, inf, -inf} else FACTORS[1:4])) for c in program.scalars]
    for kind, order, columns in program.blocks:
        roots = [Fraction(2)**rng.choice([-15, 0, 15]) for _ in range(order)]
        scaled += [(c, roots[c.at[0]] * roots[c.at[1]]) for c in columns]
    for column, factor in scaled:
        column.entries, column.cost = [a * factor for a in column.entries], column.cost * factor
        column.lo, column.up = times(column.lo, 1 / factor), times(column.up, 1 / factor)


def scale_costs(program, rng):
    factor = rng.choice(FACTORS[:4])
    for column in program.columns:
        column.cost *= factor
    program.optimum = times(program.optimum, factor)


def scale_sides(program, rng):
    factor = rng.choice(FACTORS[:4])
    program.limits = [(times(lo, factor), times(up, factor)) for lo, up in program.limits]
    for column in program.scalars:
        column.lo, column.up = times(column.lo, factor), times(column.up, factor)
    program.optimum = times(program.optimum, factor)


def add_loose_bounds(program, rng):
    """On the multipliers of a standard form, and otherwise on the scalars."""
    far, rows = rng.choice([10**9, 10**12, 10**15]), len(program.limits)
    if program.is_standard and program.optimum < inf:
        program.scalars += [Column([sign * int(k == i) for k in range(rows)], far, lo=0)
                            for i in rng.sample(range(rows), (rows + 1) // 2) for sign in (1, -1)]
    if not program.is_standard and program.optimum > -inf:
        for column in program.scalars:
            column.lo, column.up = max(column.lo, -far), min(column.up, far)


def add_row_multiple(program, to, source, factor):
    for column in program.columns:
        column.entries[to] += factor * column.entries[source]
    program.limits[to] = tuple(end + factor * program.limits[source][0] for end in program.limits[to])


def make_nearly_dependent(program, rng):
    """A column gains a large multiple of a free one, and a row one of an equation."""
    factor = rng.choice([2**10, 2**20, SHIFT])
    free = [column for column in program.scalars if (column.lo, column.up) == (-inf, inf)]
    if free and len(program.scalars) > 1:
        source = rng.choice(free)
        to = rng.choice([column for column in program.scalars if column is not source])
        to.entries = [a + factor * b for a, b in zip(to.entries, source.entries)]
        to.cost += factor * source.cost
    elif program.equations and len(program.limits) > 1:
        source = rng.choice(program.equations)
        add_row_multiple(program, rng.choice([i for i in range(len(program.limits)) if i != source]), source, factor)


def add_dependent_row(program, rng):
    equations = program.equations
    program.add_row([0] * len(program.columns), 0, 0)
    for source in rng.sample(equations, min(3, len(equations))):
        add_row_multiple(program, len(program.limits) - 1, source, rng.randint(-3, 3))


def split_free_variables(program, rng):
    for column in [c for c in program.scalars if (c.lo, c.up) == (-inf, inf) and rng.random() < 0.7]:
        column.lo = 0
        program.scalars.append(Column([-a for a in column.entries], -column.cost, lo=0))


# In this order each keeps the optimum that it should: loose bounds must come while the planted pair is small.
DISGUISES = [add_loose_bounds, add_dependent_row, make_nearly_dependent, shift_variables, shift_multipliers,
             split_free_variables, scale_rows, scale_columns, scale_costs, scale_sides]


def number(value):
    if float(value) != value or abs(value) >= 10**20:
        raise Unwritable
    return repr(float(value))


def mps_text(program, sign):
    lines = ["NAME", "OBJSENSE", " MIN" if sign > 0 else " MAX", "ROWS", " N cost"]
    lines += [f" {'E' if lo == up else 'G' if lo > -inf else 'L'} r{i}" for i, (lo, up) in enumerate(program.limits)]
    lines.append("COLUMNS")
    for j, column in enumerate(program.scalars):
        lines.append(f" x{j} cost {number(sign * column.cost)}")
        lines += [f" x{j} r{i} {number(a)}" for i, a in enumerate(column.entries) if a]
    lines += ["RHS", f" rhs cost {number(-sign * program.offset)}"]
    lines += [f" rhs r{i} {number(lo if lo > -inf else up)}" for i, (lo, up) in enumerate(program.limits)]
    lines.append("RANGES")
    lines += [f" range r{i} {number(up - lo)}" for i, (lo, up) in enumerate(program.limits) if 0 < up - lo < inf]
    lines.append("BOUNDS")
    for j, column in enumerate(program.scalars):
        lines.append(f" LO bound x{j} {number(column.lo)}" if column.lo > -inf else f" MI bound x{j}")
        lines += [f" UP bound x{j} {number(column.up)}" for _ in range(column.up < inf)]
    return "\n".join([*lines, "ENDATA", ""])


def sdpa_text(program):
    """Of the dual of a standard form with no free scalar, whose optimum is minus the program's."""
    if not any(column.cost or any(column.entries) for column in program.columns):
        raise Unwritable
    blocks = [(order, columns, [c.at for c in columns]) for _, order, columns in program.blocks]
    count = len(program.scalars)
    blocks += [(-count, program.scalars, [(k, k) for k in range(count)])] * (count > 0)
    lines = [str(len(program.limits)), str(len(blocks)), " ".join(str(block[0]) for block in blocks),
             " ".join(number(lo) for lo, _ in program.limits)]
    for k, (_, columns, places) in enumerate(blocks, 1):
        for column, (i, j) in zip(columns, places):
            lines += [f"{row} {k} {j + 1} {i + 1} {number(a)}"
                      for row, a in enumerate([-column.cost, *column.entries]) if a]
    return "\n".join([*lines, ""])


def cbf_text(sign, structure, coefficients, offset):
    """`structure` has lists of declarations by keyword, and `coefficients` of tuples that end in a value."""
    sections = ["VER\n3", "OBJSENSE\n" + ("MIN" if sign > 0 else "MAX")]
    for name, items in structure.items():
        is_cones = name in ("VAR", "CON")
        head = f"{sum(order for _, order in items)} {len(items)}" if is_cones else str(len(items))
        lines = [f"{kind} {order}" if is_cones else str(order) for kind, order in items]
        sections += ["\n".join([name, head, *lines])] * bool(lines)
    for name, items in coefficients.items():
        factor = sign if name.startswith("OBJ") else 1
        lines = [" ".join([*map(str, at), number(factor * a)]) for *at, a in items if a]
        sections += ["\n".join([name, str(len(lines)), *lines])] * bool(lines)
    return "\n\n".join([*sections, f"OBJBCOORD\n{number(sign * offset)}\n"])


def cbf_parts(program):
    """The second-order cones, the columns outside matrices, the matrices, and their columns with their places."""
    cones = [block for block in program.blocks if block[0] != "S"]
    matrices = [block for block in program.blocks if block[0] == "S"]
    return ([block[:2] for block in cones], program.scalars + [c for block in cones for c in block[2]],
            [block[:2] for block in matrices], [((k, *c.at), c) for k, block in enumerate(matrices) for c in block[2]])


def cbf_primal_text(program, sign):
    """Each finite end of a range is a constraint of its own, and so is each bound but a lower one of zero."""
    cones, vector, matrices, placed = cbf_parts(program)
    ranges = [([(j, c.entries[i]) for j, c in enumerate(vector)], [(*at, c.entries[i]) for at, c in placed], lo, up)
              for i, (lo, up) in enumerate(program.limits)]
    ranges += [([(j, 1)], [], c.lo or -inf, c.up) for j, c in enumerate(program.scalars)]
    rows = [(kind, end, a, f) for a, f, lo, up in ranges
            for kind, end in ([("L=", lo)] if lo == up else [("L+", lo), ("L-", up)]) if abs(end) < inf]
    structure = dict(VAR=[("L+" if c.lo == 0 else "F", 1) for c in program.scalars] + cones, PSDVAR=matrices,
                     CON=[(row[0], 1) for row in rows])
    return cbf_text(sign, structure, dict(
        OBJACOORD=[(j, c.cost) for j, c in enumerate(vector)], OBJFCOORD=[(*at, c.cost) for at, c in placed],
        ACOORD=[(i, *entry) for i, row in enumerate(rows) for entry in row[2]],
        FCOORD=[(i, *entry) for i, row in enumerate(rows) for entry in row[3]],
        BCOORD=[(i, -row[1]) for i, row in enumerate(rows)]), program.offset)


def cbf_dual_text(program, sign):
    """Of the dual of a standard form, whose optimum is minus the program's."""
    cones, vector, matrices, placed = cbf_parts(program)
    structure = dict(VAR=[("F", len(program.limits))], PSDCON=matrices,
                     CON=[("L+" if c.lo == 0 else "L=", 1) for c in program.scalars] + cones)
    return cbf_text(sign, structure, dict(
        OBJACOORD=[(i, lo) for i, (lo, _) in enumerate(program.limits)],
        ACOORD=[(j, i, a) for j, c in enumerate(vector) for i, a in enumerate(c.entries)],
        HCOORD=[(at[0], i, *at[1:], a) for at, c in placed for i, a in enumerate(c.entries)],
        BCOORD=[(j, c.cost) for j, c in enumerate(vector)],
        DCOORD=[(*at, c.cost) for at, c in placed]), -program.offset)


@dataclass
class Case:
    text: str
    suffix: str
    status: str
    optimum: Fraction  # in the file's own sense and sign
    is_well_posed: bool
    disguises: list
    kinds: set  # of its blocks


def draw_case(rng, disguises):
    form = rng.choice(["mps", "mps", "sdpa", "primal", "dual"])
    kinds = [] if form == "mps" else rng.choice([["S"]] * 5 + [[]]) if form == "sdpa" else rng.choice(
        [["Q", "QR"], ["Q", "QR"], ["Q", "QR", "S"], []])
    is_dual = form in ("sdpa", "dual")
    program = optimal(rng, kinds, is_dual or rng.random() < 0.3, form != "sdpa")
    rng.choice([make_infeasible, make_unbounded, make_barely_infeasible] + [lambda *_: None] * 8)(program, rng)
    for disguise in disguises:
        disguise(program, rng)
    program.offset, sign = (0, 1) if form == "sdpa" else (rng.choice([0, 0, 7]), rng.choice([1, 1, -1]))
    writers = dict(mps=mps_text, primal=cbf_primal_text, dual=cbf_dual_text)
    text = sdpa_text(program) if form == "sdpa" else writers[form](program, sign)
    least = (-1 if is_dual else 1) * (program.optimum + program.offset)
    status = {inf: "infeasible", -inf: "unbounded"}.get(least, "optimal")
    return Case(text, dict(mps=".mps", sdpa=".dat-s").get(form, ".cbf"), status, sign * least, program.is_well_posed,
                [disguise.__name__ for disguise in disguises], {kind for kind, _, _ in program.blocks})


def planted_case(seed):
    """With up to three disguises. One whose numbers are not all doubles is drawn again."""
    rng = random.Random(seed)
    while True:
        chosen = rng.sample(DISGUISES, rng.choice([0, 1, 1, 1, 2, 2, 3]))
        try:
            return draw_case(rng, [disguise for disguise in DISGUISES if disguise in chosen])
        except Unwritable:
            continue


def thin_case(seed, order=150):
    """An SDPA file with one banded block, which has cliques and a factor of rank one.

    Y = v v' is optimal, since the slack is a sum of squares that vanish on v. The rows fix the diagonal, or only half
    of it: the other entries of v are then large, as the translations in a pose graph are. Some indices and some
    rows come in other units."""
    rng = random.Random(seed)
    disguises = [name for name in ("free entries", "index units", "row units") if rng.random() < 0.6]
    is_free = ["free entries" in disguises and i % 2 for i in range(order)]
    v = [rng.choice([-1, 1]) * (rng.randint(1, 300) if free else 1) for free in is_free]
    cost = {(i, i): 0 for i in range(order)}
    for i, j in ((i, j) for j in range(order) for i in range(max(j - 2, 0), j)):
        weight = rng.randint(1, 4)
        cost[i, i] -= weight * v[j] ** 2
        cost[j, j] -= weight * v[i] ** 2
        cost[i, j] = weight * v[i] * v[j]

    def units(name):
        share = rng.choice([0.01, 0.3]) * (name in disguises)
        return [Fraction(2) ** (rng.choice([-15, -8, 8, 15]) * (rng.random() < share)) for _ in range(order)]
    unit, row_unit, fixed = units("index units"), units("row units"), [i for i in range(order) if not is_free[i]]
    optimum = 0
    for i in fixed:
        multiplier = rng.randint(-2, 9)
        cost[i, i] += multiplier
        optimum += multiplier
    lines = [str(len(fixed)), "1", str(order), " ".join(number(row_unit[i] / unit[i] ** 2) for i in fixed)]
    lines += [f"0 1 {i + 1} {j + 1} {number(a * unit[i] * unit[j])}" for (i, j), a in cost.items() if a]
    lines += [f"{row} 1 {i + 1} {i + 1} {number(row_unit[i])}" for row, i in enumerate(fixed, 1)]
    return Case("\n".join([*lines, ""]), ".dat-s", "optimal", Fraction(optimum), True, disguises, {"S"})
