"""``stockzoo list``."""

from zoo import families, registry
from zoo.cli.terminal import say, show_table


def command() -> None:
    """List the models, and the stocks that can be fitted by name."""
    show_table(["Model", "Description"], families.titles().items(), words=2)
    rows = [
        [stock.name, stock.model, "simulated" if stock.simulated else "real", stock.description]
        for stock in registry.stocks().values()
    ]
    show_table(["Stock", "Model", "Data", "Description"], rows, words=4)
    say("\nSimulated stocks come with stockzoo. Real ones are downloaded when first fitted,")
    say("or read from the folder that STOCKZOO_DATA names.")
