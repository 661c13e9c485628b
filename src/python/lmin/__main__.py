"""python -m lmin convert IN OUT: rewrites a problem in the format that OUT's suffix names. IN may be SeDuMi's .mat."""
import argparse

from . import Error, Solver


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m lmin", description=__doc__)
    parser.add_argument("command", choices=["convert"])
    parser.add_argument("source", metavar="IN")
    parser.add_argument("target", metavar="OUT")
    arguments = parser.parse_args()
    try:
        with Solver.from_file(arguments.source) as solver:
            solver.write_problem(arguments.target)
    except Error as error:
        parser.exit(2, f"lmin: {error}\n")


if __name__ == "__main__":
    main()
