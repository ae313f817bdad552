#!/usr/bin/env python3
"""Rewrite docs/published-results.md: run what published.toml lists, and set the results beside the papers' figures.

The binary is $BURGERS if that is set, and is otherwise built by `cargo build --release`. Needs Python 3.11.
"""

import json
import math
import os
import subprocess
import sys
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PAGE = ROOT / "docs" / "published-results.md"
NORMS = {"linf": "max error", "l2": "l2 error", "l2_relative": "relative l2 error", "peak": "peak"}

Record = dict[str, Any]


@dataclass(frozen=True)
class Figure:
    """One row of a table: a norm of a field's error, its peak, or its value `at` a point."""

    t: float
    field: str = "u"
    norm: str = "linf"
    at: str = ""
    published: str = ""

    def label(self) -> str:
        return f"{self.field}({self.at})" if self.at else f"{NORMS[self.norm]} in {self.field}"

    def read(self, result: Record) -> str:
        """This figure as a run has it, or else how far the run got."""
        point = [float(coordinate) for coordinate in self.at.split(",")] if self.at else None
        rows, key = "errors", self.norm
        if point:
            rows, key = "probes", "value"
        elif self.norm == "peak":
            rows, key = "summary", "max"
        for row in result[rows]:
            if row["field"] == self.field and math.isclose(row["t"], self.t) and row.get("at") == point:
                return scientific(row[key]) if rows == "errors" else f"{row[key]:.8f}"
        if result["status"] != "failed":
            sys.exit(f"the run reports no {self.label()} at t = {self.t}")
        return f"fails at t = {result['reached']:.3g}"


def scientific(value: float, digits: int = 5) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def find_binary() -> str:
    if given := os.environ.get("BURGERS"):
        return os.path.abspath(given) if os.path.dirname(given) else given
    build = ["cargo", "build", "--release", "--bin", "burgers", "--message-format=json-render-diagnostics"]
    messages = subprocess.run(build, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return str(next(path for line in messages if (path := json.loads(line).get("executable"))))


def execute(binary: str, arguments: Sequence[str], status: str) -> Record:
    """Runs a command, which must end in `status`: the text around the tables relies on that."""
    done = subprocess.run([binary, *arguments, "--json"], cwd=HERE, capture_output=True, text=True, check=False)
    result: Record = json.loads(done.stdout) if done.stdout else {"status": "nothing", "message": done.stderr}
    if result["status"] != status:
        sys.exit(f"burgers {' '.join(arguments)}: expected {status}, got {result['status']}\n{result['message']}")
    return result


def solve(binary: str, options: str, figures: Sequence[Figure], status: str = "ok") -> Record:
    times = ",".join(str(t) for t in sorted({figure.t for figure in figures}))
    probes = sorted({f"--probe={figure.at.replace(' ', '')}" for figure in figures if figure.at})
    return execute(binary, ["solve", *options.split(), "--threads=1", f"--times={times}", *probes], status)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Markdown, without the columns that no row fills."""
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    lines = ["| " + " | ".join(row[column] for column in kept) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(kept), *lines[1:]])


def run_rows(binary: str, problem: Record, run: Record) -> Iterator[list[str]]:
    figures = [Figure(**figure) for figure in run["figures"]]
    constants = " ".join(f"--set {constant}" for constant in run.get("set", "").split())
    options = f"{constants} {run['options']}".strip()
    ours = solve(binary, f"{problem['file']} {problem['method']} {options}", figures, run.get("status", "ok"))
    converged = None
    if accuracy := run.get("converged"):
        converged = solve(binary, f"{problem['file']} {constants} --accuracy {accuracy}", figures)
    for index, figure in enumerate(figures):
        first = [run.get("source", ""), f"`{options}`"] if index == 0 else ["", ""]
        limit = f"{figure.read(converged)} ± {scientific(converged['error_estimate'], 2)}" if converged else ""
        yield [*first, figure.label(), f"{figure.t:g}", figure.published, figure.read(ours), limit]


def problem_blocks(binary: str, problem: Record) -> Iterator[str]:
    file = problem["file"]
    print(file, problem["method"], file=sys.stderr)
    yield f"### {problem['title']}"
    yield problem["text"].strip()
    yield f"[`{file}`](../examples/papers/{file}) with `{problem['method']}`:"
    rows = [row for run in problem["run"] for row in run_rows(binary, problem, run)]
    yield table(["Source", "Options", "Quantity", "t", "Published", "Ours", "Converged"], rows)


def check_row(binary: str, check: Record) -> list[str]:
    file, holds = check["file"], check["holds"]
    result = execute(binary, ["check", file], "ok" if holds else "mismatch")
    residuals = ", ".join(f"{scientific(row['max'], 2)} in {row['field']}" for row in result["residuals"] if row["max"])
    return [f"[`{file}`](../examples/papers/{file})", "yes" if holds else f"no: the residual is {residuals}"]


def page_blocks(binary: str, data: Record) -> Iterator[str]:
    yield data["introduction"].strip()
    yield table(["File", "Is `exact` a solution?"], [check_row(binary, check) for check in data["checks"]])
    for paper in data["paper"]:
        yield f"## {paper['title']}"
        yield paper["text"].strip()
        for problem in paper["problem"]:
            yield from problem_blocks(binary, problem)


def main() -> None:
    data = tomllib.loads((HERE / "published.toml").read_text(encoding="utf-8"))
    PAGE.write_text("\n\n".join(page_blocks(find_binary(), data)) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
