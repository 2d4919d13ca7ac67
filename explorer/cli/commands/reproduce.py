"""sigma-explorer reproduce"""

import textwrap
from typing import Annotated

import typer

from explorer.analysis.published.paper import Paper, Reproduction, computed, summary
from explorer.analysis.published.papers import NAMES, paper_named
from explorer.analysis.published.tables import alternatives_table, result_table
from explorer.cli.interrupts import uninterrupted
from explorer.cli.output import AsJson, print_json, print_results, print_table, progress_bar
from explorer.ui.session.links import write_query

_WIDTH = 100


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...",
            help="moment-tutorial, set-rotation, gp-quadrature, marginalized-transform, "
            "partitioned-update, parameter-estimation, smart-sampling or heavy-tails. "
            "By default all eight.",
            show_default=False,
        ),
    ] = None,
    quick: Annotated[
        bool,
        typer.Option("--quick", help="Use fewer runs: about a minute, not ten minutes or more."),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Compute the papers' results again, and say whether each comes out as printed."""
    chosen = [paper_named(name) for name in dict.fromkeys(papers or NAMES)]
    with progress_bar():
        outcomes = list(computed(chosen, quick))
    with uninterrupted():
        if as_json:
            print_json([outcome.record() for outcome in outcomes])
        else:
            _print_all(chosen, outcomes)


def _print_all(papers: list[Paper], outcomes: list[Reproduction]) -> None:
    for paper in papers:
        print(f"{paper.title}: {paper.source}\n{'=' * _WIDTH}")
        _say("Labels", paper.labels)
        _say("Not compared", paper.left_out)
        for outcome in outcomes:
            if outcome.paper is paper:
                _print(outcome)
        print()
    rows = [[f"{x.paper.title}, {x.result.title}", x.judgement.verdict] for x in outcomes]
    print_table(["Result", "Verdict"], rows)
    print(f"\n{summary(outcomes)}")


def _say(heading: str, text: str) -> None:
    if text:
        print(textwrap.fill(f"{heading}: {text}", _WIDTH, subsequent_indent="  "))


def _print(outcome: Reproduction) -> None:
    result = outcome.result
    print(f"\n{result.title}: {outcome.judgement.verdict}")
    _say("The paper", outcome.claim)
    print_results(result_table(outcome))
    _say("Tolerance", f"{result.printed.rule} {outcome.sampling}")
    _say("Why", outcome.reason)
    _say("Our choices", result.choices)
    if result.alternatives:
        _say("With other choices", result.alternatives.legend)
        print_results(alternatives_table(outcome))
    print(f"Link: {write_query(result.link)}")
