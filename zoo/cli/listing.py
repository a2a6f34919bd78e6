"""``stockzoo list``."""

from zoo.assessment import stocks
from zoo.cli.terminal import say, show_table
from zoo.models import catalogue


def command() -> None:
    """List the models, and the stocks that can be fitted by name."""
    show_table(["Model", "Description"], catalogue.titles().items(), words=2)
    rows = [
        [stock.name, stock.model, "simulated" if stock.simulated else "real", stock.description]
        for stock in stocks.stocks().values()
    ]
    show_table(["Stock", "Model", "Data", "Description"], rows, words=4)
    say("\nSimulated stocks come with stockzoo. Real ones are downloaded when first fitted,")
    say("or read from the folder that STOCKZOO_DATA names.")
