"""Simulate the prenatal study of `corrbin study --example`, and write its workbook.

Run as python scripts/simulate_study.py. Four groups have 24 mated rats each, of which a few are not
pregnant. corrbin/examples/README.md lists the true effects.
"""

from pathlib import Path

import numpy as np
import pandas as pd

DOSES = (0, 30, 100, 300)
MATED = 24
EARLIER_STUDIES = 14
CORRELATION = 0.06  # of a finding, between littermates
WORKBOOK = Path(__file__).parent.parent / "corrbin" / "examples" / "example_study.xlsx"

# Each finding's rate in the four groups. Half of a litter has each internal examination.
FINDINGS = {
    "External": {
        "Cleft palate": (0.001, 0.001, 0.002, 0.06),
        "Short tail": (0.003,) * 4,
        "Umbilical hernia": (0.002,) * 4,
        "Subcutaneous haemorrhage": (0.03,) * 4,
    },
    "Visceral": {
        "Dilated renal pelvis": (0.06,) * 4,
        "Dilated ureter": (0.09,) * 4,
        "Ventricular septal defect": (0.004,) * 4,
        "Thymic remnant": (0.05,) * 4,
        "Left umbilical artery": (0.08,) * 4,
    },
    "Skeletal": {
        "Short supernumerary rib": (0.08, 0.09, 0.24, 0.4),
        "Wavy rib": (0.02,) * 4,
        "Fused ribs": (0.004,) * 4,
        "Unossified sternebra": (0.12, 0.12, 0.14, 0.36),
        "Bipartite thoracic centrum": (0.05,) * 4,
        "Incompletely ossified skull": (0.1,) * 4,
    },
}


def affected(rng: np.random.Generator, members: int, rate: float) -> int:
    """A beta-binomial count."""
    total = 1 / CORRELATION - 1
    return int(rng.binomial(members, rng.beta(rate * total, (1 - rate) * total)))


def simulate_dam(rng: np.random.Generator, g: int) -> dict[str, float]:
    lutea = int(np.clip(round(rng.normal(15.2, 1.9)), 9, None))
    implanted = lutea - affected(rng, lutea, 0.07)
    early = affected(rng, implanted, (0.045, 0.045, 0.05, 0.13)[g])
    late = affected(rng, implanted - early, 0.008)
    live = implanted - early - late
    start = rng.normal(252, 15)
    return {
        "Start weight": round(start),
        "Weight gain": round(rng.normal(50 + 5 * live - (0, 0, 2, 16)[g], 10)),
        "Food intake": round(rng.normal((24.5, 24.5, 24.2, 22.4)[g], 1.7), 1),
        "Liver weight": round(rng.normal(0.06 * start, 1.1), 1),
        "Corpora lutea": lutea,
        "Implantations": implanted,
        "Early resorptions": early,
        "Late resorptions": late,
        "Live fetuses": live,
        "Males": int(rng.binomial(live, 0.5)),
    }


def simulate_fetuses(rng: np.random.Generator, g: int, live: int, males: int) -> pd.DataFrame:
    male = rng.permutation(live) < males
    mean = (5.5, 5.5, 5.28, 4.9)[g] - 0.05 * (live - 13) + rng.normal(0, 0.2)
    weight = mean + 0.3 * (male - 0.5) + rng.normal(0, 0.27, live)
    placenta = 0.52 + rng.normal(0, 0.045) + rng.normal(0, 0.055, live)
    distance = np.where(male, 2.9, 1.4) * (1 + rng.normal(0, 0.04) + rng.normal(0, 0.06, live))
    columns = {
        "Fetus": np.arange(1, live + 1),
        "Sex": np.where(male, "M", "F"),
        "Litter size": live,
        "Weight": weight.round(2),
        "Placenta": placenta.round(2),
        "Anogenital distance": distance.round(2),
    }
    return pd.DataFrame(columns)


def simulate_history(rng: np.random.Generator) -> pd.DataFrame:
    """The skeletal findings of earlier control groups, whose true rates vary a little."""
    examined = rng.integers(125, 165, EARLIER_STUDIES)
    table = {"Study": [f"S{i + 1:02}" for i in range(EARLIER_STUDIES)], "Examined": examined}
    for finding, (rate, *_) in FINDINGS["Skeletal"].items():
        table[finding] = rng.binomial(
            examined, rng.beta(rate * 150, (1 - rate) * 150, len(examined))
        )
    return pd.DataFrame(table)


def simulate(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The workbook's sheets."""
    dams, fetuses, examined, findings = [], [], [], []
    for g, dose in enumerate(DOSES):
        for number in np.flatnonzero(rng.random(MATED) < 0.94):
            key, dam = {"Dam": 100 * (g + 1) + number + 1, "Dose": dose}, simulate_dam(rng, g)
            live = int(dam["Live fetuses"])
            dams.append({**key, **dam})
            own = simulate_fetuses(rng, g, live, int(dam["Males"]))
            fetuses.append(pd.DataFrame(key, own.index).join(own))
            numbers = np.arange(1, live + 1)
            parts = {"External": numbers, "Visceral": numbers[::2], "Skeletal": numbers[1::2]}
            examined.append({**key, **{part: len(some) for part, some in parts.items()}})
            for part, some in parts.items():
                for finding, rates in FINDINGS[part].items():
                    chosen = rng.choice(some, affected(rng, len(some), rates[g]), replace=False)
                    row = {"Examination": part, "Finding": finding}
                    findings += [{**key, "Fetus": fetus, **row} for fetus in sorted(chosen)]
    return {
        "Dams": pd.DataFrame(dams),
        "Fetuses": pd.concat(fetuses),
        "Findings": pd.DataFrame(findings),
        "Examined": pd.DataFrame(examined),
        "Earlier controls": simulate_history(rng),
        "About": pd.DataFrame({"About": ["These data are simulated. No animal was involved."]}),
    }


if __name__ == "__main__":
    with pd.ExcelWriter(WORKBOOK) as workbook:
        for name, sheet in simulate(np.random.default_rng(414)).items():
            sheet.to_excel(workbook, sheet_name=name, index=False)
