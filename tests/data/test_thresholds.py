"""A table on either side of each of the reader's thresholds, so that none can drift unnoticed."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import corrbin as cb
from tests.data.support import DEAD, advised, read, said, tanks

RNG = np.random.default_rng(1)
SIZES = np.array([12, 9, 13, 11, 10, 14, 8, 12, 13, 11, 9, 10, 12, 14, 11, 13])
LITTERS = pd.DataFrame({"Dose": tanks().Conc, "N": SIZES, "Affected": DEAD // 2})


def dead(**columns):
    return tanks(N=20, Dead=DEAD, **columns)


def members(rows=160, **columns):
    """Four doses, with litters of ten in which every second or third fetus is affected."""
    at = np.arange(rows)
    base = {"Dose": at * 4 // rows, "Dam": at // 10, "Affected": (at % 5 % 2 == 1) * 1}
    return pd.DataFrame({**base, **columns})


def graded(highest):
    return members().drop(columns="Affected").assign(Leber=RNG.integers(highest + 1, size=160))


def unheaded_groups(count):
    return pd.DataFrame({"x": np.repeat(range(count), 2), "N": 20, "Dead": [0, 1] * count})


def frequencies(size):
    sizes = size + np.arange(6) % 3
    return pd.DataFrame({"Dose": [0, 0, 0, 5, 5, 5], "N": sizes, "Dead": 1, "Freq": 2})


def measured(doses, **columns):
    """Six rows for each of these measured doses."""
    columns = {name: np.repeat(values, 6) for name, values in {"Conc": doses, **columns}.items()}
    return pd.DataFrame(columns).assign(N=20, Dead=1)


def labelled(*dead_by_label, n=100):
    """A row for each group under each label."""
    parts = (
        pd.DataFrame(
            {"Ort": chr(65 + j), "Dose": np.resize([0, 1, 3, 10], len(r)), "N": n, "Dead": r}
        )
        for j, r in enumerate(dead_by_label)
    )
    return pd.concat(parts)


def headless(freq, sizes=SIZES, affected=DEAD // 2):
    return "".join(
        f"{d} {n} {r} {f}\n" for d, n, r, f in zip(LITTERS.Dose, sizes, affected, freq, strict=True)
    )


def groups(labels, rows):
    return pd.DataFrame({"Dose": np.repeat(labels, rows), "N": 10, "Dead": 1})


def with_rows(*rows, first=LITTERS):
    """Rows of a dose, a size and a count, above the litters of the higher doses."""
    return pd.concat([pd.DataFrame(rows, columns=first.columns), first[4:]], ignore_index=True)


def unexamined(rows, every, kinds=2):
    table = members(rows, Art=np.arange(rows) % every == 0)
    table = table.assign(Affected=(np.arange(rows) // every % 2) * ~table.Art)
    return table.assign(Art=np.where(table.Art, 50, 60 + np.arange(rows) // 7 % (kinds - 1)))


def recurring(names):
    """Tanks with these names, twice over, which no column explains."""
    table = dead().assign(Tank=names)
    return pd.concat([table, table.assign(N=19)])


def generations(order):
    fish = members().assign(Dam=np.arange(160) // 20 % 2, Brut=np.arange(160) // 10 % 2)
    return fish.sort_values(order, kind="stable")


SHUFFLED = RNG.permutation(16)
MEASURED = np.array([0, 0.01, 0.9, 1.1, 2.7, 3.2, 9, 11])
NOMINAL = np.repeat([0, 1, 3, 10], 2)
OVERLAPPING = (LITTERS.Dose * np.linspace(0.9, 1.1, 16)).mask(lambda dose: dose.index == 7, 3.05)
SCATTERED = [
    [10, 30, 15, 35],
    [35, 28, 40, 30],
    [12, 14, 33, 11],
    [30, 12, 11, 20],
    [22, 35, 30, 40],
]
MISNAMED = members().assign(Dose=[1, *members().Dose[1:]])

# Words of a message, a table that gets it, and a table that does not.
CASES = {
    "a second size is no response": (
        "could be the number of responses",
        dead(Andere=SHUFFLED),
        dead(Andere=[20, 19, 18, 17] * 3 + [19, 20, 19, 0]),
    ),
    "a common 0 or 1 is no count": (
        "could be the number of responses",
        dead(Andere=(SHUFFLED < 3) * 1),
        dead(Andere=(SHUFFLED < 9) * 1),
    ),
    "a few codes are no counts": (
        "could be the number of responses",
        dead(Andere=SHUFFLED % 6 + 1),
        dead(Andere=SHUFFLED % 3 + 1),
    ),
    "grades are small": ("--threshold", graded(4), graded(15)),
    "a copy is long": (
        "repeats its first",
        pd.concat([LITTERS] * 2),
        pd.concat([LITTERS[::6]] * 2),
    ),
    "groups are few": ("--trt x", unheaded_groups(8), unheaded_groups(100)),
    "litters are small": ("group totals", frequencies(60), frequencies(12)),
    "many are examined": (
        "denominator",
        tanks(N=20, Affected=DEAD // 8, Teil=10),
        tanks(N=20, Affected=DEAD // 8, Teil=2),
    ),
    "labels written once leave many gaps": (
        "--fill-down",
        groups([0, None, 1, None, 3, None], 1),
        groups([0, 1, 2, None, 4, 5, 6, 7, 8, 9], 1),
    ),
    "the nominal dose is in order": (
        "nominal",
        LITTERS.assign(Soll=LITTERS.Dose, Dose=OVERLAPPING),
        LITTERS.assign(Soll=[0, 1, 3, 10] * 4, Dose=OVERLAPPING),
    ),
    "the nominal dose is near": (
        "nominal",
        measured(MEASURED, Soll=NOMINAL),
        measured(MEASURED * 6, Soll=NOMINAL),
    ),
    "a code is far above the sizes": (
        "marks a missing value",
        with_rows((0, 99, 0), (0, 9, 1)),
        LITTERS.assign(N=[99, *SIZES[1:] * 4]),
    ),
    "labels are few": (
        "differ",
        labelled(*[[10 + 40 * (j % 2)] * 4 for j in range(12)]).assign(N=100 + np.arange(48) % 7),
        labelled(*[[10 + 40 * (j % 2)] * 4 for j in range(60)]).assign(N=100 + np.arange(240) % 7),
    ),
    "single rows vary a little more than coins": (
        "differ clearly",
        labelled([5, 6, 20, 90], [6, 5, 21, 10]),
        labelled([5, 6, 20, 62], [6, 5, 21, 30]),
    ),
    "many labels are replicates": (
        "differ clearly",
        labelled([5, 6, 20, 90], [6, 5, 21, 10], [5, 6, 20, 12]),
        labelled(*SCATTERED, n=200),
    ),
    "replicates show the dispersion": (
        "differ clearly",
        labelled([5, 6, 20, 90, 6], [6, 5, 21, 10]),
        labelled([5, 9, 20, 90, 60, 70, 80, 20], [6, 5, 21, 10, 40, 50, 60, 40]),
    ),
    "replicates share their doses": (
        "different doses",
        groups([0, 1, 3, 10, 0, 3, 30, 100], 2).assign(Art=np.repeat([1, 2], 8)),
        groups([0, 1, 3, 10, 0, 1, 3], 2).assign(Art=np.repeat([1, 2], [8, 6])),
    ),
    "rows of frequencies differ": (
        "implausible",
        headless([1, 2] * 8, [10] * 16, [0, 0, 1, 2] * 4),
        headless([1, 2] * 8, [10] * 16, [0, 0, 1, 2] + [0, 1, 2, 3] * 3),
    ),
    "frequencies do not follow the size": (
        "implausible",
        headless(SIZES - 7 + SHUFFLED % 2 * (SIZES > 8)),
        headless(1 + (SIZES > 11) + SHUFFLED % 3),
    ),
    "a weight is no size": (
        "--clustersize Zahl",
        members(40)
        .drop(columns=["Dam", "Affected"])
        .assign(Zahl=100, Wert=np.arange(40) * 7 % 41, Ja=[0, 0, 1, 0, 1] * 8),
        members(40)
        .drop(columns=["Dam", "Affected"])
        .assign(Zahl=280, Wert=np.arange(40) * 7 % 11, Ja=[0, 0, 1, 0, 1] * 8),
    ),
    "the dead and the living are opposed": (
        "--unaffected",
        tanks(tot=DEAD, lebend=20 - DEAD - SHUFFLED % 6),
        tanks(tot=DEAD, andere=np.roll(DEAD, 5)),
    ),
    "a misspelling is similar": (
        "beside 'Pyrene'",
        groups(["Pyrene", "Other", "Pyrena"], [6, 6, 1]),
        groups(["Pyrene", "Other", "Purine"], [6, 6, 1]),
    ),
    "a misspelling is long": (
        "group of its own",
        groups(["ABC", "Other", "ACB"], [6, 6, 1]),
        groups(["AB", "Other", "BA"], [6, 6, 1]),
    ),
    "a misspelling is rare": (
        "group of its own",
        groups(["Pyrene", "Other", "Pyrena"], [8, 8, 2]),
        groups(["Pyrene", "Other", "Pyrena"], [8, 8, 6]),
    ),
    "few labels are compared": (
        "group of its own",
        groups([*range(10), "1o"], [4] * 10 + [1]),
        groups([*range(70), "1o"], [4] * 70 + [1]),
    ),
    "few names are shared by mistake": (
        "also in another group",
        MISNAMED,
        members().assign(Dam=np.arange(160) // 10 % 12),
    ),
    "a long table is evidently sorted": (
        "group of its own",
        groups([0, 1, 7, 1, 3], [6, 3, 1, 3, 6]),
        groups([0, 1, 7, 1, 3], [3, 2, 1, 1, 3]),
    ),
    "usual groups have several rows": (
        "amid rows",
        groups([0, 1, 3, 1, 3], [5, 2, 1, 2, 5]),
        groups([0, 1, 3, 1, 3], [2, 1, 1, 1, 1]),
    ),
    "percentages are rounded": (
        "gives that percentage",
        tanks({"Dead (%)": 33.31}, N=3),
        tanks({"Dead (%)": 33.336}, N=3),
    ),
    "names that recur identify nothing": (
        "as do most others",
        recurring(range(16)),
        recurring(list("ABCD") * 4),
    ),
    "clusters that are listed twice lie apart": (
        "more than one Brut",
        generations(["Brut", "Dose"]),
        generations(["Dose", "Dam"]),
    ),
    "a total is twice as large as a litter": (
        "row(s) of totals",
        with_rows((0, 12, 1), (0, 13, 0), (0, 12, 1), (0, 37, 2)),
        with_rows((0, 20, 1), (0, 16, 0), (0, 36, 1)),
    ),
    "a total is larger by several members": (
        "row(s) of totals",
        with_rows((0, 8, 1), (0, 8, 0), (0, 8, 1), (0, 24, 2), first=LITTERS.assign(N=8)),
        with_rows(
            (0, 3, 1), (0, 3, 0), (0, 3, 1), (0, 9, 2), first=LITTERS.assign(N=3, Affected=1)
        ),
    ),
    "an accidental sum is well above the others": (
        "equals the sum",
        with_rows((0, 12, 1), (0, 12, 0), (0, 24, 1)),
        with_rows((0, 8, 1), (0, 8, 0), (0, 16, 1)),
    ),
    "an outdated total is near the sum": (
        "may be a total",
        with_rows(*[(0, 12, 1)] * 4, (0, 53, 4)),
        with_rows(*[(0, 12, 1)] * 4, (0, 90, 4)),
    ),
    "a lone name is odd among members": (
        "may sum other rows",
        pd.concat([members(), members()[-1:].assign(Dam="Summe")]),
        dead().assign(Tank=[*range(15), "spare"]),
    ),
    "many would have been affected": ("been examined", unexamined(160, 4), unexamined(40, 4)),
    "the unexamined are common": ("been examined", unexamined(160, 5), unexamined(1600, 25)),
    "kinds of members are few": ("been examined", unexamined(160, 4, 4), unexamined(160, 4, 12)),
    "many equal sets are clusters": (
        "may name the clusters",
        members().drop(columns="Dam").assign(Satz=np.resize(list("ABCDEFGH"), 160)),
        members().drop(columns="Dam").assign(Satz=np.resize(list("AB"), 160)),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_either_side(case):
    words, with_message, without = CASES[case]
    assert words in said(with_message)
    assert words not in said(without)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planned", "p", "named"),
    [(True, 0.002, True), (True, 0.02, False), (False, 0.0002, True), (False, 0.002, False)],
)
def test_how_clear_a_difference_must_be(planned, p, named):
    rng = np.random.default_rng(2)
    dose, noise = np.repeat([0, 1], 30), rng.normal(size=60)
    second = np.arange(60) % 2 == 0 if planned else rng.random(60) < 0.4
    cells = pd.Series(noise).groupby([dose, second])
    noise -= cells.transform("mean").to_numpy()
    spread = (noise**2).sum() / 56
    information = sum(second[dose == d].var() * 30 for d in (0, 1))
    shift = optimize.brentq(lambda d: stats.f.sf(d * d * information / spread, 1, 56) - p, 0, 9)
    table = {"Dose": dose, "Ort": np.where(second, "B", "A"), "y": noise + shift * second}
    assert ("differ clearly" in said(table, cb.read_measurements, value="y")) == named


def test_totals_of_totals():
    table = tanks(N=20, Dead=DEAD).drop(columns="Tank")
    parts = [
        pd.concat([part, part.sum().to_frame().T.assign(Conc=dose)])
        for dose, part in table.groupby("Conc")
    ]
    whole = pd.concat([*parts, table.sum().to_frame().T.assign(Conc=99)], ignore_index=True)
    assert read(whole)[0] == read(table)[0]


@pytest.mark.slow
def test_three_readings_at_most_and_all_the_faults_of_each():
    table = dead(a=SHUFFLED, b=SHUFFLED[::-1], c=np.roll(SHUFFLED, 3)).astype(object)
    table = table.assign(Conc=table.Conc.mask(table.Conc.duplicated()), N=["NP", *table.N[1:]])
    readings = [options for options, _ in advised(said(table))]
    assert len(readings) == 3
    assert all(set(o) == {"nresp", "fill_down", "na_values", "drop_incomplete"} for o in readings)


@pytest.mark.slow
def test_a_table_too_large_to_try_much_still_gets_one_reading(monkeypatch):
    monkeypatch.setattr("corrbin.data.reading.suggestions._CELLS_TO_TRY", 0)
    table = dead(a=SHUFFLED).astype(object)
    table = table.assign(Conc=table.Conc.mask(table.Conc.duplicated()), N=["NP", *table.N[1:]])
    assert advised(said(table))[0][0]["nresp"] == "Dead"


def test_numbers_too_long_or_too_large_to_compute_with():
    text = LITTERS.assign(
        Code=[f"{j:020}1".replace("0", "7") for j in range(16)], Big=1e300 * SIZES
    )
    assert read(text.to_csv(index=False)) == read(LITTERS)
