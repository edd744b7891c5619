"""Reading a site file, over one pass of `csv.reader`."""

import collections
import csv
import tempfile
from pathlib import Path

import numpy as np

import rbfield as rb

from . import units


class SiteFiles:
    params = ([10_000, 1_000_000], ["plain", "quoted", "decimal commas"])
    param_names = ("rows", "style")
    unit = "ratio"

    def setup(self, rows, style):
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "sites.csv")
        row = (
            '"S{}","{:.5f}","{:.5f}","{:.0f}"\n'
            if style == "quoted"
            else "S{},{:.5f},{:.5f},{:.0f}\n"
        )
        values = np.random.default_rng(0).uniform((-170, -60, 0), (170, 70, 3000), (rows, 3))
        text = "name,lon,lat,height\n" + "".join(
            row.format(i, *x) for i, x in enumerate(values.tolist())
        )
        self.delimiter = ";" if style == "decimal commas" else ","
        self.path.write_text(
            text.replace(",", ";").replace(".", ",") if self.delimiter == ";" else text
        )

    def teardown(self, rows, style):
        self.folder.cleanup()

    def track_over_csv_reader(self, rows, style):
        def one_pass():
            with open(self.path, newline="") as file:
                collections.deque(csv.reader(file, delimiter=self.delimiter), 0)

        return units.ratio(lambda: rb.read_sites(self.path), one_pass, rounds=3)
