"""Write docs/models/sites.md from the records in each family's parameters.py."""

from pathlib import Path

import numpy as np

import zoo
from zoo import declarations
from zoo.declarations import Derived, Parameter, Site
from zoo.models import catalogue

PAGE = Path(__file__).parent / "models" / "sites.md"
OPENING = """\
# The sites of each model

<!-- docs/list_sites.py writes this page. -->

A site is a named quantity in a model. These are the sites of each model's simulated example. Other
settings add and remove some, and the model's own page gives their priors.

A `fixed` effect or a `variance` is estimated, a `random` effect is integrated out, and a
`deviation` is estimated with its density as a penalty. The settings `start`, `hold` and `prior`
take their names, or their [labels](../assessments.md#names-of-parameters), which open with the
quantity. A `derived` site is worked out from them, and one `for advice` is not stored.
"""


def role(site: Site) -> str:
    if isinstance(site, Parameter):
        return "held" if np.all(site.held) else site.role
    if isinstance(site, Derived):
        return "for advice" if site.on_demand else "derived"
    return "observed"


def table(model: str) -> str:
    stock = zoo.load(f"example-{model}")
    sites = stock.family.declare(stock.data, stock.settings)
    labels = declarations.labels(sites)
    named = {name: "; ".join(dict.fromkeys(label.quantities)) for name, label in labels.items()}
    rows = [
        f"| `{site.name}` | {site.meaning} | {', '.join(site.axes)} | {role(site)} "
        f"| {named.get(site.name, '')} |"
        for site in sites
        if getattr(site, "size", None) != 0
    ]
    heading = ["| Site | Meaning | Axes | Role | Quantity |", "|---|---|---|---|---|"]
    return "\n".join([f"## [`{model}`]({model}.md)", "", *heading, *rows, ""])


def page() -> str:
    return "\n".join([OPENING, *map(table, catalogue.BUILT_IN)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
