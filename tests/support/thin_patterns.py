"""What the tests of chordal decomposition share. A pattern is a list of cliques."""
import re

PATTERNS = {
    "band": lambda rng, n: [range(k, k + 4) for k in range(n - 3)],
    "arrow": lambda rng, n: [(k, n - 2, n - 1) for k in range(n - 2)],
    "cycle": lambda rng, n: [(k, (k + 1) % n) for k in range(n)],
    "tree": lambda rng, n: tree_of_cliques(rng, n),
}


def tree_of_cliques(rng, n):
    cliques = [(0, 1, 2, 3)]
    for k in range(4, n, 2):
        cliques.append((*rng.choice(cliques[rng.integers(len(cliques))], 2, replace=False), k, k + 1))
    return cliques


def write_cbf(path, head, sections):
    path.write_text("VER\n1\n\nOBJSENSE\n" + head + "".join("\n".join(["", name, str(len(lines)), *lines, ""])
                                                            for name, lines in sections.items()))


def cliques_of(summary):
    found = re.search(r"^chordal .*", summary["log"], re.MULTILINE)
    return found and found[0]
