"""Fit the real stocks by Laplace, NUTS and the profile, and write docs/bayes-and-laplace.md.

Each fit is kept as FITS/STOCK/METHOD, which is what ``stockzoo fit --out`` writes, and one that is
there already is used as it is. Each stock's numbers are kept in a JSON file beside the page, so
the rows of stocks that are not named stay as they were. The page and its figure are written again
after every stock.
"""

import argparse
import json
import os
import re
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

import zoo
from zoo import advice
from zoo.assessment.stocks import stocks
from zoo.files.writing import json_text
from zoo.plots import style
from zoo.settings.advice import F_SERIES
from zoo.studies.comparing import usual_methods
from zoo.studies.differences import differences
from zoo.wording import listed, probability, rounded

METHODS = {"laplace": "Laplace", "nuts": "NUTS", "profile": "profile"}
QUANTITIES = {"ssb": "SSB", "f": "F", "sigma_R": "\N{GREEK SMALL LETTER SIGMA}_R"}
PAGE = Path(__file__).resolve().parents[1] / "docs" / "bayes-and-laplace.md"
START, END = "<!-- benchmarks/bayes_and_laplace.py writes from here -->", "<!-- to here -->"
Record = dict[str, Any]
"""A stock's numbers, or one method's, as the JSON file holds them."""


def obtain(
    name: str, folder: Path, methods: Sequence[str], fit: bool
) -> tuple[dict[str, zoo.AssessmentFit], dict[str, str]]:
    """The stock's fits by method, and why there is none by each of the other methods."""
    fits = {m: zoo.open_fit(folder / m) for m in methods if (folder / m / "fit.nc").exists()}
    absent = {m: "not run" for m in METHODS if m not in fits}
    stock = zoo.load(name)
    if "profile" in absent and "profile" not in usual_methods(stock):
        absent["profile"] = "does not apply, as the model has no free variance to profile"
    wanted = [m for m in methods if absent.get(m) == "not run" and fit]
    # New fits are of the model that a kept one has, or else of one that suits every method.
    kept = fits.get("nuts") or fits.get("laplace")
    stock = kept.assessment if kept else stock.adapted([*fits, *wanted])
    for method in wanted:
        print(f"{name}: fitting by {method}", file=sys.stderr, flush=True)
        before = sum(os.times()[:4])
        try:
            fits[method] = stock.fit(method)
        except zoo.InputError as error:
            absent[method] = f"does not apply. {error.cause.rstrip('.')}"
            continue
        (seconds := folder / f"{method}.seconds").unlink(missing_ok=True)
        spent = sum(os.times()[:4]) - before
        fits[method].write(folder / method, plots=False)
        seconds.write_text(f"{spent:.1f}\n")
        del absent[method]
    return {method: fits[method] for method in METHODS if method in fits}, absent


def sites_of(result: zoo.AssessmentFit) -> dict[str, str]:
    """The site of each of `QUANTITIES` that the model has."""
    series = result.assessment.family.series
    sites = {"ssb": next(iter(series)), "f": next((s for s in F_SERIES if s in series), "")}
    return {key: s for key, s in (sites | {"sigma_R": "sigma_R"}).items() if s in result.estimate}


def of_fit(result: zoo.AssessmentFit, seconds: Path) -> Record:
    found: Record = {"converged": result.converged, "verdict": " ".join(result.verdict.messages)}
    for key, site in sites_of(result).items():
        for last in result.fit.table(site).dropna(subset="estimate").tail(1).to_dict("records"):
            found[key] = {c: last.get(c) for c in ("year", "estimate", "se", "lower", "upper")}
    if seconds.exists():
        return found | {"cpu_seconds": float(seconds.read_text())}
    return found | {"seconds": sum(result.fit.timings.values())}


def measure(name: str, folder: Path, methods: Sequence[str], fit: bool) -> Record:
    """Everything that the page says of one stock."""
    fits, absent = obtain(name, folder, methods, fit)
    by_method = {m: of_fit(result, folder / f"{m}.seconds") for m, result in fits.items()}
    record: Record = {"methods": by_method, "absent": absent, "changed": {}}
    named = zoo.load(name)
    for method, result in fits.items():
        changes = differences(named, result.assessment)
        record["changed"][method] = [f"`{what}` is {how}" for _, what, how in changes]
    pair = {method: fits[method] for method in ("laplace", "nuts") if method in fits}
    if len(pair) < 2:
        return record
    print(f"{name}: comparing", file=sys.stderr, flush=True)
    found = zoo.compare(pair)  # a profile of another model would cost these their causes
    rows = found.headline().groupby("site").last()[["gap", "mc_error", "differs", "cause"]]
    sites = sites_of(fits["laplace"])
    record["gaps"] = {key: rows.loc[s].to_dict() for key, s in sites.items() if s in rows.index}
    if check := found.check:
        record["check"] = {"k": str(check.pareto_k), "shift": check.objective - check.laplace}
    if found.risk is not None:
        last = found.risk.groupby("method").last()
        record |= {"limit": last["limit"].iloc[0], "risk_year": last["year"].iloc[0]}
        for method, risk in last["probability_below_limit"].items():
            by_method[str(method)]["risk"] = risk
        if "profile" in fits and fits["profile"].fit.uncertainty is not None:
            with suppress(zoo.InputError):  # its cell then stays empty
                ahead = advice.forecast(fits["profile"], limit=record["limit"], draws=2000)
                by_method["profile"]["risk"] = ahead.risk.iloc[-1]
    if found.advice:
        catch = found.advice.table.query("quantity == 'catch'").set_index("method")["estimate"]
        record["catch_gap"] = catch["laplace"] / catch["nuts"] - 1
        record["matters"] = found.advice.matters
    return record


def three(record: Record, key: str) -> str:
    """One figure by each method."""
    cells = []
    for own in (record["methods"].get(method, {}) for method in METHODS):
        if key == "time":
            cpu, wall = own.get("cpu_seconds"), own.get("seconds")
            cells.append(f"{cpu:.0f}" if cpu is not None else f"{wall:.0f}*" if wall else "-")
        elif (value := own.get(key)) is None:
            cells.append("-")
        else:
            text = probability(value) if key == "risk" else rounded(value["estimate"], 3)
            held = key == "sigma_R" and value["se"] == 0
            cells.append(text + " (held)" * held + "†" * (not own["converged"]))
    return " / ".join(cells)


def gap(record: Record, key: str) -> str:
    found = record.get("gaps", {}).get(key)
    if not found or found["gap"] is None:
        return "-"
    cause = found["cause"] or "cause not told" * found["differs"]
    return f"{found['gap']:+.2f}{marked(record)}" + f", {cause}" * bool(cause)


def marked(record: Record) -> str:
    """A dagger if the Laplace fit or the sample has not converged."""
    pair = (record["methods"].get(method, {}) for method in ("laplace", "nuts"))
    return "" if all(own.get("converged", True) for own in pair) else "†"


def checked(record: Record) -> str:
    if not (check := record.get("check")):
        return "does not apply" if "gaps" in record else "-"
    if (k := float(check["k"])) == -np.inf:
        return "exact"
    shift = "cannot tell" if check["shift"] is None else f"objective {check['shift']:+.2f}"
    return f"k = {k:.2f}, {shift}"


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def tables(records: Mapping[str, Record]) -> Iterator[str]:
    values, gaps = [], []
    for name, record in records.items():
        year = next((own["ssb"]["year"] for own in record["methods"].values() if "ssb" in own), "-")
        figures = [three(record, key) for key in (*QUANTITIES, "risk")]
        values.append([f"`{name}`", str(year), *figures])
        catch = record.get("catch_gap")
        gaps.append(
            [
                f"`{name}`",
                *(gap(record, key) for key in QUANTITIES),
                "-" if catch is None else f"{catch:+.1%}{marked(record)}",
                {True: "yes", False: "no", None: "-"}[record.get("matters")],
                checked(record),
                three(record, "time"),
            ]
        )
    yield "Each cell gives Laplace / NUTS / the profile. A fit marked † has NOT CONVERGED."
    yield markdown(["Stock", "Year", *QUANTITIES.values(), "Risk"], values)
    yield "The gaps are Laplace's estimate less that of NUTS, in posterior standard deviations."
    header = [f"Gap in {words}" for words in QUANTITIES.values()]
    header += ["Catch", "Matters", "Check of the approximation", "CPU seconds"]
    yield markdown(["Stock", *header], gaps)


def remarks(name: str, record: Record) -> Iterator[str]:
    said = [record["failed"]] if "failed" in record else []
    reasons: dict[str, list[str]] = {}
    for method, why in record.get("absent", {}).items():
        reasons.setdefault(why, []).append(METHODS[method])
    for method, changes in record.get("changed", {}).items():
        if changes:
            reasons.setdefault(listed(changes, 3), []).append(METHODS[method])
    for method, own in record["methods"].items():
        if not own["converged"]:
            reasons[f"NOT CONVERGED. {own['verdict'].rstrip('.')}"] = [METHODS[method]]
    said += [f"By {' and '.join(methods)}: {why}." for why, methods in reasons.items()]
    if said:
        yield f"- `{name}`. {' '.join(said)}"


def headline(records: Mapping[str, Record]) -> str:
    sound = {n: r for n, r in records.items() if "gaps" in r and not marked(r)}
    count = (
        f"Of the {len(records)} stocks, {sum('gaps' in r for r in records.values())} have been "
        f"fitted by both Laplace and NUTS, and on {len(sound)} both converged."
    )
    if not sound:
        return count
    sizes = {}
    for name, record in sound.items():
        laplace, nuts = (record["methods"][m]["ssb"]["estimate"] for m in ("laplace", "nuts"))
        sizes[name] = abs(laplace / nuts - 1)
    worst = max(sizes, key=sizes.__getitem__)
    matters = [f"`{name}`" for name, record in sound.items() if record.get("matters")]
    untold = sum(record.get("matters") is None for record in sound.values())
    return (
        f"{count} On those, Laplace's last SSB differs from the posterior mean by a median of "
        f"{np.median(list(sizes.values())):.1%}, and at most by {sizes[worst]:.1%} (`{worst}`). "
        f"The choice of method matters to the advice for {listed(matters, 30) or 'none of them'}."
        + f" For {untold}, the draws cannot tell."
        * bool(untold)
    )


def figure(records: Mapping[str, Record]) -> Figure:
    """For each stock, SSB and F by each method over the posterior mean, and the risk."""
    shown = {n: r["methods"] for n, r in records.items() if "ssb" in r["methods"].get("nuts", {})}
    height = 0.36 * max(len(shown), 2) + 1.9
    simulated = any(stocks()[name].simulated for name in shown)
    subject = "The last year's estimates with 95% intervals. An open symbol has NOT CONVERGED."
    heading = style.Heading(subject + " The examples are simulated." * simulated, True)
    sheet, key = heading.sheet("Does Bayes change the advice?", 9.0, height), {}
    titles = {"ssb": "SSB over that by NUTS", "f": "F over that by NUTS", "risk": "Risk"}
    for column, (quantity, title) in enumerate(titles.items()):
        box = 1.85 + 2.4 * column, 0.65, 2.15, height - 1.75
        axes = sheet.add_axes(tuple(np.divide(box, (9.0, height) * 2)))
        for row, fits in enumerate(shown.values()):
            for at, method in enumerate(METHODS):
                own, unit = (fits.get(m, {}).get(quantity) for m in (method, "nuts"))
                if own is None or unit is None:
                    continue
                y, colour = -row + 0.25 * (1 - at), style.COLOURS[at]
                if quantity != "risk":
                    ends = [own[end] for end in ("lower", "estimate", "upper")]
                    low, own, high = np.array(ends, float) / unit["estimate"]
                    axes.plot([low, high], [y, y], color=colour, linewidth=1.2)
                face = colour if fits[method]["converged"] else "white"
                axes.plot(own, y, style.MARKERS[at], color=colour, mfc=face, ms=4.5)
                key[METHODS[method]] = axes.plot([], [], style.MARKERS[at], color=colour)[0]
        if quantity == "risk":
            axes.set_xlim(-0.03, min(max(1.1 * axes.get_xlim()[1], 0.1), 1.03))
        else:
            axes.set_xlim(np.clip(axes.get_xlim(), 0.0, 2.5))
        axes.axvline(0.05 if quantity == "risk" else 1, color=style.INK, linewidth=0.6, zorder=0)
        axes.set(title=title, ylim=(0.5 - max(len(shown), 1), 0.5))
        axes.set_yticks(-np.arange(len(shown)), [name * (not column) for name in shown])
        axes.set_yticks(0.5 - np.arange(len(shown)), minor=True)
        axes.tick_params(axis="y", which="both", length=0)
        axes.grid(axis="y", which="minor", color=style.FAINT)
    sheet.legend(key.values(), key.keys(), loc="lower center", ncols=3)
    return sheet


def write(page: Path, kept: Mapping[str, Record]) -> None:
    """Rewrite the page between its marks, with a row for every real stock, and draw its figure."""
    empty: Record = {"methods": {}, "absent": dict.fromkeys(METHODS, "not run")}
    names = [name for name, stock in stocks().items() if name in kept or not stock.simulated]
    records = {name: kept.get(name, empty) for name in names}
    notes = "\n".join(line for pair in records.items() for line in remarks(*pair))
    picture = f"![The last SSB, F and the risk of each stock by each method]({page.stem}.png)"
    body = "\n\n".join(
        filter(None, [START, headline(records), picture, *tables(records), notes, END])
    )
    text = page.read_text("utf-8") if page.exists() else f"{START}{END}\n"
    between = re.compile(f"{re.escape(START)}.*{re.escape(END)}", re.DOTALL)
    page.write_text(between.sub(lambda _: body, text), "utf-8")
    with style.style():
        figure(records).savefig(page.with_suffix(".png"), dpi=110, metadata={"Software": None})


def main() -> None:
    real = [name for name, stock in stocks().items() if not stock.simulated]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=real, help="By default, every real stock.")
    parser.add_argument("--fits", type=Path, default=Path("results", "bayes-and-laplace"))
    parser.add_argument("--method", action="append", choices=METHODS, help="Use only these.")
    parser.add_argument("--no-fit", action="store_true", help="Use only the fits that are kept.")
    parser.add_argument("--page-only", action="store_true", help="Only write the page again.")
    parser.add_argument("--page", type=Path, default=PAGE)
    asked = parser.parse_args()
    if unknown := [name for name in asked.stocks if name not in stocks()]:
        parser.error(f"There is no stock called {unknown[0]}. See stockzoo list.")
    if asked.page.exists() and not all(m in asked.page.read_text("utf-8") for m in (START, END)):
        parser.error(f"{asked.page} needs the lines {START} and {END}.")
    store, failed = asked.page.with_suffix(".json"), []
    for name in () if asked.page_only else asked.stocks:
        try:
            record = measure(name, asked.fits / name, asked.method or [*METHODS], not asked.no_fit)
        except Exception as error:  # one stock must not cost the others their rows
            traceback.print_exc()
            record = {"methods": {}, "failed": f"FAILED with {type(error).__name__}."}
            failed.append(name)
        kept = json.loads(store.read_text()) if store.exists() else {}
        if record["methods"] or name not in kept:
            store.write_text(json_text(dict(sorted((kept | {name: record}).items()))))
            write(asked.page, json.loads(store.read_text()))
        jax.clear_caches()
    write(asked.page, json.loads(store.read_text()) if store.exists() else {})
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
