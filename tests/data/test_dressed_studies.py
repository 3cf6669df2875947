"""Random studies in random layouts: the reader gives the true table or refuses, and its advice
leads to the true table.

Set CORRBIN_LAYOUT_ROUNDS for a longer run.
"""

import os

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from tests.data.support import offered, read

ROUNDS = int(os.environ.get("CORRBIN_LAYOUT_ROUNDS", "40"))
DOSES = [
    [0, 10, 30, 100, 300],
    [0, 0.5, 1.125, 2.5, 10],
    ["Control", "5 mg/kg", "20 mg/kg", "80 mg/kg", "320 mg/kg"],
    ["Control", "Low", "Medium", "High"],
    ["C", "L", "M", "H"],
]
HEADERS = {
    "dose": ["Dose", "Dose (mg/kg/day)", "Treatment", "conc", "Dosis"],
    "dam": ["Dam", "Litter ID", "Tank", "Replicate"],
    "n": ["N", "Fetuses", "Litter size", "No. examined", "Total"],
    "r": ["Affected", "Malformed", "Malformations", "No. affected", "Abnormal"],
    "day": ["Day", "Study week", "Exam"],
}


class Dresser:
    """A study, and a table of it."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.names = {key: self.pick(names) for key, names in HEADERS.items()}
        doses = self.pick(DOSES)[: rng.integers(2, 6)]
        group = np.repeat(range(len(doses)), rng.integers(self.pick([2, 4]), 9, len(doses)))
        low, high = self.pick([(1, 8), (4, 17), (8, 15), (10, 11)])
        size = rng.integers(low, high, len(group))
        resp = rng.binomial(size, rng.beta(0.5 + group, 6))
        within = pd.Series(group).groupby(group).cumcount()
        dams = [101 + np.arange(len(group)), [f"F{j}" for j in range(len(group))], within + 1]
        self.litters = pd.DataFrame(
            {"dose": [doses[g] for g in group], "dam": self.pick(dams), "n": size, "r": resp}
        ).astype({"dose": object, "dam": object})
        self.truth = cb.CBData(self.litters, "dose", "n", "r", levels=doses)
        self.doses, self.steps = tuple(doses), []
        rows = self.of_fetuses() if self.chance(0.35, "fetuses") else self.of_litters()
        if self.chance(0.3, "columns shuffled"):
            rows = rows[list(rng.permutation(rows.columns))]
        self.text = rows.rename(columns=self.names).to_csv(index=False, sep=self.pick(",;\t"))

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def chance(self, p, step):
        if taken := self.rng.random() < p:
            self.steps.append(step)
        return taken

    def of_litters(self):
        rows, rng = self.litters.copy(), self.rng
        if self.chance(0.15, "live and dead"):
            rows["n"] -= rows.r
            self.names.update(n=self.pick(["Live", "Live fetuses", "Viable pups"]), r="Dead")
        elif self.chance(0.15, "survivors"):
            rows["r"] = rows.n - rows.r
            self.names["r"] = self.pick(["Alive", "Survivors", "Normal"])
        elif self.chance(0.25, "rival"):
            rows[self.pick(["Dead", "Variations", "Wellenrippen"])] = rng.binomial(rows.n, 0.15)
        counts = list(rows.columns[2:])
        if self.chance(0.12, "two days"):
            earlier = rows.assign(day=2, r=rng.binomial(rows.r, 0.5))
            rows = pd.concat([earlier, rows.assign(day=4)], ignore_index=True)
        elif self.chance(0.1, "pasted twice"):
            rows = rows.iloc[sorted([*range(len(rows)), rng.integers(len(rows))])]
        elif self.chance(0.3, "no names"):
            rows = rows.drop(columns="dam")
        if self.chance(0.4, "totals"):
            rows = self.with_totals(rows, counts)
        elif self.chance(0.15, "not pregnant"):
            gap = rows.tail(1).assign(**dict.fromkeys(counts, self.pick(["NP", "", "-", "n.e."])))
            rows = pd.concat([rows, gap.assign(dam=999) if "dam" in rows else gap])
        elif self.chance(0.2, "rows shuffled"):
            return rows.sample(frac=1, random_state=rng)
        return self.with_labels_spoilt(rows.reset_index(drop=True))

    def with_totals(self, rows, counts):
        word, place = self.pick(["Total", "Summe", "Σ", "", "all"]), self.rng.integers(4)
        own_label = self.chance(0.3, "totals in the dose column")

        def total(part, dose):
            labels = {"dose": dose, **({"dam": "" if own_label else word} if "dam" in rows else {})}
            return pd.DataFrame([{**labels, **part[counts].sum()}], dtype=object)

        parts = [part for _, part in rows.astype(object).groupby("dose", sort=False)]
        sums = [total(part, word if own_label else part.dose.iloc[0]) for part in parts]
        self.steps.append(f"{word!r} {['below', 'above', 'at the end', 'grand only'][place]}")
        blocks = [
            [block for pair in zip(parts, sums, strict=True) for block in pair],
            [block for pair in zip(sums, parts, strict=True) for block in pair],
            parts if own_label else [*parts, *sums],
            parts,
        ][place]
        if place == 3 or self.chance(0.4, "grand total"):
            blocks = [*blocks, total(rows, self.pick([word, 700]))]
        return pd.concat(blocks)[list(rows.columns)]

    def of_fetuses(self):
        litters, rng = self.litters, self.rng
        rows = litters.loc[litters.index.repeat(litters.n)]
        fetus = rows.groupby(level=0).cumcount()
        rows = rows[["dose", "dam"]].assign(Fetus=fetus + 1, r=(fetus < rows.r).astype(int))
        rows = rows.reset_index(drop=True)
        self.names["r"] = self.pick(["Affected", "Malformed", "Malformation", "Finding"])
        if self.chance(0.3, "sex"):
            rows["Sex"] = rng.choice(self.pick([["M", "F"], [0, 1]]), len(rows))
        if self.chance(0.3, "weight"):
            rows["Weight"] = rng.normal(3.5, 0.4, len(rows)).round(2)
        if self.chance(0.2, "two examinations"):
            first = rows.assign(day="External", r=rows.r * rng.integers(2, size=len(rows)))
            rows = pd.concat([first, rows.assign(day="Skeletal")]).sort_index(kind="stable")
        if self.chance(0.4, "fetuses unnamed"):
            rows = rows.drop(columns="Fetus")
        if rows.r.any() and self.chance(0.2, "blank is normal"):
            rows["r"] = np.where(rows.r, self.pick(["Cleft palate", "x", "yes"]), "")
        elif self.chance(0.2, "grades"):
            rows["r"] *= rng.integers(1, 5, len(rows))
        elif self.chance(0.2, "words"):
            rows["r"] = np.where(rows.r, *self.pick([("Y", "N"), ("TRUE", "FALSE")]))
        if self.chance(0.15, "rows shuffled"):
            return rows.sample(frac=1, random_state=rng)
        return self.with_labels_spoilt(rows.reset_index(drop=True))

    def with_labels_spoilt(self, rows):
        if "two days" in self.steps or "totals" in self.steps:
            return rows
        if self.chance(0.15, "dose once"):
            return rows.assign(dose=rows.dose.mask(rows.dose == rows.dose.shift(), ""))
        inner = np.flatnonzero(
            (rows.dose == rows.dose.shift()) & (rows.dose == rows.dose.shift(-1))
        )
        if len(inner) and self.chance(0.2, "mistyped"):
            at = self.pick(inner)
            dose = rows.dose[at]
            slips = (
                [f"{dose.lower()}.", f"{dose}*"] if isinstance(dose, str) else ["inf", f"{dose}x"]
            )
            rows.loc[at, "dose"] = self.pick(slips)
        return rows


@pytest.mark.slow
def test_a_dressed_study_is_read_truly_or_refused_with_advice_that_leads_there():
    refused = 0
    for seed in range(ROUNDS):
        study = Dresser(seed)
        story = f"seed {seed}, {study.steps}:\n{study.text[:2000]}"
        try:
            data, messages = read(study.text)
            found = [data, *offered(study.text, " ".join(data.reading.concerns))]
        except cb.DataError as error:
            refused, messages = refused + 1, [str(error)]
            found = offered(study.text, error)
        assert study.truth in found, f"{messages}\n{story}"
        data = found[found.index(study.truth)]
        assert data.levels == study.doses, story
    assert 0.2 * ROUNDS < refused < 0.7 * ROUNDS


@pytest.mark.slow
def test_plain_studies_need_no_option_and_lose_no_litter():
    for seed in range(ROUNDS):
        study = Dresser(seed)
        rows = study.litters.drop(columns=[] if seed % 2 else "dam")
        data, warnings = read(rows.rename(columns={"r": "Affected"}))
        assert (data, data.levels, warnings) == (study.truth, study.doses, []), f"seed {seed}"
