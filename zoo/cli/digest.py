"""The readable summary of a fit."""

from collections.abc import Mapping
from typing import Any

from zoo.cli.terminal import say, show_table
from zoo.wording import rounded, unscaled, with_error

LAST_YEARS = 5
LONGEST_VECTOR = 30
COLUMNS = {"estimate": "Estimate", "se": "Std. error", "lower": "2.5%", "upper": "97.5%"}
STATISTICS = {
    "aic": "AIC {:.2f}",
    "bic": "BIC {:.2f}",
    "elbo": "ELBO {:.2f}",
    "n_fixed": "{} fixed effects",
    "n_random": "{} random effects",
    "n_observations": "{} observations",
}
DIAGNOSTICS = {
    "max_rhat": "Greatest R-hat {:.3f}",
    "min_ess_bulk": "least effective sample size {:.0f}",
    "min_ess_tail": "{:.0f} in the tails",
    "divergences": "{} divergences",
    "divergences_discarded": "{} in draws that were not kept",
}


def show(title: str, summary: Mapping[str, Any], labels: Mapping[str, str]) -> None:
    """Print a fit's `summary`, in which `labels` describe the series."""
    from zoo.assessment.profile_summary import sentences  # pandas is slow to import

    say(f"{title}, fitted by {summary['method']}", "bold")
    show_verdict(summary)
    known = {name: value for name, value in summary["statistics"].items() if value is not None}
    figures = [form.format(known[name]) for name, form in STATISTICS.items() if name in known]
    if summary["objective"] is not None:
        figures.insert(0, f"Objective {summary['objective']:.6f}")
    say(", ".join(figures))
    checks = {k: v for k, v in summary.get("diagnostics", {}).items() if v is not None}
    if sampled := [form.format(checks[k]) for k, form in DIAGNOSTICS.items() if k in checks]:
        say(", ".join(sampled))
    for note in summary["notes"]:
        say(note)
    for line in sentences(summary["profile"]) if "profile" in summary else ():
        say(line)
    mark = "" if summary["converged"] else " (NOT CONVERGED)"
    header = [f"Parameter{mark}", "Meaning", *COLUMNS.values()]
    show_table(header, _parameters(summary["natural"]), words=2)
    header = [f"Year{mark}", *(f"{labels[name]}\nestimate (std. error)" for name in labels)]
    show_table(header, _last_years([summary["series"][name] for name in labels]))


def show_verdict(summary: Mapping[str, Any]) -> None:
    """Print whether the fit converged, and whatever the method has to say about that."""
    if summary["converged"]:
        say("Converged.", "bold green")
    else:
        say("NOT CONVERGED. Do not use these estimates.", "bold red")
    for message in summary["verdict"]["messages"]:
        say(message)


def _parameters(parameters: Mapping[str, Any]) -> list[list[str]]:
    rows = []
    for name, columns in parameters.items():
        count = len(columns["estimate"])
        if count > LONGEST_VECTOR:
            rows.append([name, f"{count} values, in parameters.csv"])
            continue
        for at in range(count):
            element = unscaled(f"{name}[{at}]" if count > 1 else name, columns["scale"])
            values = (rounded(columns[column][at]) for column in COLUMNS)
            rows.append([element, columns["label"][at], *values])
    return rows


def _last_years(series: list[Mapping[str, Any]]) -> list[list[str]]:
    cells = [
        {
            year: with_error(estimate, se)
            for year, estimate, se in zip(s["year"], s["estimate"], s["se"], strict=True)
        }
        for s in series
    ]
    years = sorted(set().union(*cells))[-LAST_YEARS:]
    return [[str(year), *(column.get(year, "-") for column in cells)] for year in years]
