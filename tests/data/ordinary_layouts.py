"""Random studies in the layouts that laboratories use, each with the table that it should give.

The layouts follow from what a column can be, and not from the headers that the reader knows: a
header may be usual, unusual or foreign. Run `python -m tests.data.ordinary_layouts 1000` for the
figures in the manual.
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd

import corrbin as cb
from tests.data.support import offered, read

# The usual headers of each column, and then those that are rarer.
HEADERS = {
    "dose": ("Dose|Conc|Treatment|Dose (mg/kg/day)|Concentration (µg/L)|Group", "Level|mg/L|Dosis"),
    "cluster": ("Dam|Tank|Replicate|Litter ID|Rep|Vessel", "Female|Unit|Becken|Jar"),
    "size": ("N|Total|Litter size|Fetuses|Introduced|No. exposed|Stocked", "Start|Gesamt|n0"),
    "affected": ("Affected|Dead|Malformed|Fetuses with malformations|Immobile", "Hit|tot|Cleft"),
    "unaffected": ("Alive|Survivors|Normal|Hatched", "Mobile|lebend|Swimming"),
    "outcome": ("Affected|Dead|Malformation|Response", "Cleft|Befund|Tumour"),
    "time": ("Day|Hours|Time (h)|Week", "Reading|Tag|Obs|DAT"),
    "factor": ("Chemical|Species|Strain|Sex|Block|Experiment", "Stoff|Diet|Site|Water|Line"),
    "examined": ("Examined|Skeletal exam|No. evaluated", "Stained|untersucht|Alizarin"),
    "nominal": ("Nominal|Nominal conc|Target dose", "Soll|Planned|Level"),
    "measure": ("Size (mm)|Total (g)|Length (mm)", "N (mg)|Größe (cm)"),
    "room": ("Room|Rack|Technician", "Raum|Bench|Operator"),
    "ph": ("pH|DO (mg/L)|Temperature", "Leitwert|O2|Cond"),
    "weight": ("Dam weight|BW (g)|Maternal wt", "Gewicht|Mass|GD20"),
    "date": ("Date|Necropsy date", "Datum|Started"),
}
DOSES = (
    (0, 10, 30, 100, 300, 1000),
    (0, 0.32, 1, 3.2, 10, 32),
    (0, 1, 2, 4, 8, 16),
    ("Control", "5 mg/kg", "20 mg/kg", "80 mg/kg", "320 mg/kg", "640 mg/kg"),
    tuple(f"Group {j + 1} ({dose} mg/kg)" for j, dose in enumerate((0, 5, 15, 50, 150, 500))),
)
FORMS = ("counts", "survivors", "live and dead", "fractions", "percentages", "members", "animals")
TRAPS = ("none", "times", "factor", "examined", "nominal", "measure", "across")


class Layout:
    """A study's `truth`, and its table with (`text`) and without (`bare`) harmless columns.

    The truth is each group's clusters as sorted pairs of a size and a number affected.
    """

    def __init__(self, seed, trap=None):
        self.rng = rng = np.random.default_rng(seed)
        self.trap = trap or self.pick(TRAPS)
        self.form = self.pick(FORMS[:1] * 3 + FORMS[: -1 if self.trap == "nominal" else None])
        if self.trap in ("examined", "across"):
            self.form = "counts"
        self.tanks = self.trap == "across" or rng.random() < 0.6
        self.doses = self.pick(DOSES[:3] if self.trap == "nominal" else DOSES)[: rng.integers(4, 7)]
        rows = self.clusters()
        rows, true = getattr(self, f"with_{self.trap}")(rows)
        self.truth = [sorted(self.pairs(true[true.group == g])) for g in range(len(self.doses))]
        steps = [self.with_harmless_columns, self.in_form]
        for step in steps[:: -1 if self.form == "animals" else 1]:
            rows = step(rows.reset_index(drop=True))
        rows = rows.drop(columns="group")
        if rng.random() < 0.3:
            rows = rows[list(rng.permutation(rows.columns))] if self.trap != "across" else rows
        names, sep = self.headers(rows.columns), self.pick(",;\t")
        self.text, self.bare = (
            table.rename(columns=names).to_csv(index=False, sep=sep)
            for table in (rows, rows.drop(columns=self.harmless))
        )

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def pairs(self, rows):
        if self.form != "animals":
            return zip(rows["size"], rows.affected, strict=True)
        return [(1, 1)] * rows.affected.sum() + [(1, 0)] * (rows["size"] - rows.affected).sum()

    def clusters(self):
        rng, groups = self.rng, len(self.doses)
        each = np.full(groups, rng.integers(3, 7)) if self.tanks else rng.integers(8, 23, groups)
        group = np.repeat(range(groups), each)
        within = np.concatenate(list(map(np.arange, each)))
        size = self.pick([10, 20, 25, 50]) if self.tanks else rng.integers(7, 17, len(group))
        names = [101 + np.arange(len(group)), [chr(65 + j) for j in within], within + 1]
        rows = pd.DataFrame({"group": group, "dose": [self.doses[g] for g in group]})
        rows = rows.assign(cluster=self.pick(names if self.tanks else names[:1]), size=size)
        self.named = self.form == "members" or (self.form != "animals" and rng.random() < 0.7)
        self.spread = 200 if self.form == "animals" else self.pick([200, 30] if self.tanks else [8])
        self.risk = 0.04 + rng.uniform(0.45, 0.85) * (group / (groups - 1)) ** rng.uniform(1, 2)
        return rows.assign(affected=self.draw(rows["size"], self.risk))

    def draw(self, size, risk):
        return self.rng.binomial(size, self.rng.beta(risk * self.spread, (1 - risk) * self.spread))

    def with_none(self, rows):
        return rows, rows

    def with_times(self, rows):
        """The same clusters earlier on, with a fifth to a half of their final counts."""
        first, last = self.pick([(24, 48), (2, 4), (7, 14), ("24 h", "96 h")])
        earlier = rows.assign(affected=self.rng.binomial(rows.affected, self.rng.uniform(0.2, 0.5)))
        return self.stacked(earlier.assign(time=first), rows.assign(time=last)), rows

    def with_factor(self, rows):
        """Other clusters, in which the treatment has at most a fifth of its effect."""
        one, other = self.pick([("A", "B"), (1, 2), ("North", "South"), ("X-101", "X-207")])
        weak = self.draw(rows["size"], 0.04 + (self.risk - 0.04) * self.rng.uniform(0, 0.2))
        others = rows.assign(affected=weak, factor=other)
        if rows.cluster.is_unique:
            others["cluster"] += 500
        return self.stacked(rows.assign(factor=one), others), rows

    def stacked(self, *parts):
        rows = pd.concat(parts)
        return self.pick(
            [rows, rows.sort_index(kind="stable"), rows.sort_values("group", kind="stable")]
        )

    def with_examined(self, rows):
        half = (rows["size"] + self.rng.integers(2, size=len(rows))) // 2
        true = rows.assign(size=half, affected=self.draw(half, self.risk))
        return true.assign(size=rows["size"], examined=half), true

    def with_nominal(self, rows):
        measured = rows.dose * self.rng.uniform(0.8, 1.15, len(rows))
        return rows.assign(nominal=rows.dose, dose=measured.round(3)), rows

    def with_measure(self, rows):
        return rows.assign(measure=rows["size"] + self.rng.integers(5, 20, len(rows))), rows

    def with_across(self, rows):
        stem = self.pick(["Rep ", "Tank ", "R", "Wdh. ", "Dish "])
        wide = rows.assign(at=stem + (rows.groupby("group").cumcount() + 1).astype(str))
        wide = wide.pivot(index=["group", "dose", "size"], columns="at", values="affected")
        self.named = False
        return wide.reset_index(), rows

    def with_harmless_columns(self, rows):
        """A room, a pH, a weight and a date: at random, by replicate, by group or in order."""
        rng, n = self.rng, len(rows)
        within = rows.groupby("group").cumcount().to_numpy()
        rooms = np.array(self.pick([[1, 2], [1, 2, 3], [101, 102], ["A", "B"], ["JK", "MS", "PT"]]))
        days = [rng.integers(5, size=n), within % 3, rows.group.to_numpy(), np.arange(n) // 7]
        columns = {
            "room": rooms[
                self.pick([rng.integers(6, size=n), within, rows.group // 2]) % len(rooms)
            ],
            "ph": rng.normal(7.6, 0.15, n).round(self.pick([1, 2])),
            "weight": rng.normal(280, 20, n).round().astype(int),
            "date": (pd.Timestamp("2024-03-04") + pd.to_timedelta(self.pick(days), "D")).date,
        }
        self.harmless = [key for key in columns if rng.random() < 0.6] or ["room"]
        return rows.assign(**{key: columns[key] for key in self.harmless})

    def in_form(self, rows):
        rows = rows if self.named else rows.drop(columns="cluster", errors="ignore")
        if self.form == "counts":
            return rows
        size, affected = rows["size"], rows.affected
        if self.form in ("survivors", "live and dead"):
            gone = "affected" if self.form == "survivors" else "size"
            return rows.assign(unaffected=size - affected).drop(columns=gone)
        if self.form == "fractions":
            return rows.assign(affected=affected.astype(str) + "/" + size.astype(str)).drop(
                columns="size"
            )
        if self.form == "percentages":
            return rows.assign(affected=(100 * affected / size).round(1))
        rows = rows.loc[rows.index.repeat(size)]
        yes = rows.groupby(level=0).cumcount() < rows.affected
        words = self.pick([(1, 0), ("yes", "no")])
        return rows.assign(outcome=np.where(yes, *words)).drop(columns=["size", "affected"])

    def headers(self, keys):
        names = {}
        for key in (key for key in keys if key in HEADERS):
            rare = self.rng.random() < (0.1 if list(HEADERS).index(key) < 6 else 0.5)
            free = [name for name in HEADERS[key][rare].split("|") if name not in names.values()]
            names[key] = self.pick(free)
        if self.form == "percentages":
            names["affected"] = self.pick(["{} (%)", "% {}", "Percent {}"]).format(
                names["affected"]
            )
        return names

    def is_true(self, data):
        if len(data.levels) != len(self.truth):
            return False
        rows = np.repeat(np.c_[data.group, data.size, data.counts[:, 0]], data.freq, axis=0)
        found = [
            sorted(map(tuple, rows[rows[:, 0] == g, 1:].tolist())) for g in range(len(self.truth))
        ]
        return found == self.truth

    def outcome(self, text):
        """How the reader does: "right", "misread", or "advised" or "stuck" after a message."""
        try:
            data, messages = read(text)
        except cb.DataError as error:
            data, messages = None, [str(error)]
        self.messages = messages
        if not messages:
            return "right" if self.is_true(data) else "misread"
        found = [data] * (data is not None) + offered(text, "\n".join(messages))
        return "advised" if any(map(self.is_true, found)) else "stuck"


def outcomes(seeds):
    """The seeds with each outcome, among tables of every kind."""
    found = {name: [] for name in ("right", "advised", "stuck", "misread")}
    for seed in seeds:
        layout = Layout(seed)
        found[layout.outcome(layout.text)].append(seed)
    return found


def false_alarms(seeds):
    """Of the clean tables that are read in silence, those that are not with harmless columns."""
    clean, alarmed = 0, []
    for seed in seeds:
        layout = Layout(seed, "none")
        if layout.outcome(layout.bare) == "right":
            clean += 1
            alarmed += [seed] * (layout.outcome(layout.text) != "right")
    return clean, alarmed


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    chosen = range(first, first + int(sys.argv[1]))
    for name, listed in outcomes(chosen).items():
        kinds = Counter(Layout(seed).trap for seed in listed)
        print(f"{name}: {len(listed)}", dict(kinds), listed if name in ("stuck", "misread") else "")
    print("clean tables, and false alarms:", *false_alarms(chosen))
