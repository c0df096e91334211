"""How many seeded instances a test tries. EBSP_TEST_SEEDS=500 tries 500, and 500:800 that range."""

import os


def seeds(usual):
    return range(*map(int, os.environ.get("EBSP_TEST_SEEDS", str(usual)).split(":")))
