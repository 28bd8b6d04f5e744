"""Times ASSUME's pay-as-clear on the books in a JSON file, once for each line of input. It runs in the peers' venv."""

import datetime
import json
import sys
import time
from pathlib import Path

from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.simple import PayAsClearRole
from dateutil import relativedelta, rrule

START = datetime.datetime(2024, 1, 1)
PRODUCT = (START, START + datetime.timedelta(hours=1), None)


def main(path: str) -> None:
    config = MarketConfig(
        opening_hours=rrule.rrule(rrule.HOURLY, dtstart=START, until=PRODUCT[1]),
        market_products=[MarketProduct(relativedelta.relativedelta(hours=1), 1)],
    )
    books, role = json.loads(Path(path).read_text()), PayAsClearRole(config)
    when = dict(zip(("start_time", "end_time", "only_hours"), PRODUCT, strict=True))
    for _ in sys.stdin:
        orders = [[{**when, "price": price, "volume": volume} for price, volume in book] for book in books]
        began = time.perf_counter()
        results = [role.clear(book, [PRODUCT]) for book in orders]
        rate = len(books) / (time.perf_counter() - began)
        print(json.dumps({"rate": rate, "volumes": [result[2][0]["supply_volume"] for result in results]}), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
