"""Read the table of tariffs."""

from ebsp.core.tariffs import tariff_faults
from ebsp.files.tables import Table


def parse_tariffs(table: Table) -> list[tuple[float, float]]:
    """Each minute of the day from which a price holds, with that price. Faults are noted in the table."""
    (starts,), prices = table.times("from"), table.numbers("price_per_kwh")
    read = {
        position: (from_min, price)
        for position, (from_min, price) in enumerate(zip(starts, prices, strict=True))
        if from_min is not None and price is not None
    }
    positions, tariffs = list(read), list(read.values())
    for index, cause in tariff_faults(tariffs):
        table.fault(positions[index], cause)
    return tariffs
