"""The drawing of a family, and the report that shows some."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import corrbin as cb
from corrbin import lca
from corrbin.lca.pedigree import Pedigree
from corrbin.report.plots import pedigree_layout
from tests.lca.reading_support import STUDIES
from tests.lca.support import NORMAL, PROBS, pedigree, simulate, tangled


def layout_of(ped):
    people = Pedigree.structure(ped.assign(sex=0))
    return people, pedigree_layout.lay_out(people.parents, people.generations())


def at_truth(ped):
    return lca.lca_model(ped, PROBS, NORMAL, lca.optim_indep_norm, fit=False)


def area(corners):
    x, y = corners.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 16))
def test_in_any_family_parents_are_neighbours_above_their_children(seed, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pedigree_layout, "_SEARCH", 300)
        people, layout = layout_of(tangled(np.random.default_rng(seed), size))
    assert layout.person[:size].tolist() == list(range(size))
    assert sum(len(mating.children) for mating in layout.matings) == (~people.founders).sum()
    neighbours = set()
    for row in set(layout.row):
        line = sorted(np.flatnonzero(layout.row == row), key=layout.x.__getitem__)
        assert (np.diff(layout.x[line]) > 1 - 1e-9).all()
        neighbours |= set(map(frozenset, pairwise(line)))
    for mating in layout.matings:
        assert frozenset(mating.partners) in neighbours
        assert (layout.person[list(mating.partners)] == people.parents[mating.children]).all()
        assert (layout.row[mating.children] == layout.row[mating.partners[0]] + 1).all()


@pytest.mark.parametrize(
    ("children", "twice"),
    [
        ([(10, 1, 2), (11, 1, 3)], 0),
        ([(10, 1, 2), (11, 1, 3), (12, 1, 4)], 1),
        ([(10, 1, 2), (11, 1, 2), (12, 3, 4), (13, 3, 4), (14, 10, 13)], 0),
        ([(10, 1, 2), (11, 1, 2), (12, 10, 3), (13, 10, 3), (14, 4, 11), (15, 12, 14)], 0),
        ([(10, 1, 2), (11, 1, 2), (12, 3, 11), (13, 10, 12)], 1),
    ],
    ids=["two wives", "three wives", "in-laws", "cousins", "uncle and niece"],
)
def test_usual_families_have_no_crossing_lines(children, twice):
    rows = [(i, 0, 0) for i in range(1, 5)] + children
    people, layout = layout_of(pedigree([(*row, 0) for row in rows]))
    sources = [
        (layout.row[child], layout.x[child], layout.x[list(mating.partners)].mean())
        for mating in layout.matings
        for child in mating.children
    ]
    assert sorted(sources) == sorted(sources, key=lambda line: (line[0], line[2], line[1]))
    assert len(layout.person) - len(people) == twice


def test_the_sectors_areas_are_the_probabilities():
    rows = [(1, 0, 0, 2, 1.4, 1.0), (2, 0, 0, 1, np.nan, np.nan), (3, 1, 2, 0, np.nan, np.nan)]
    fit = at_truth(pedigree(rows).assign(sex=[1, 2, 0]))
    ax = cb.plot_pedigree(fit, 1, ax=Figure().subplots())
    sectors, outlines = ([area(p.vertices) for p in c.get_paths()] for c in ax.collections[-2:])
    np.testing.assert_allclose(
        np.reshape(sectors, (3, 2)) / np.array(outlines)[:, None], fit.classes[["P.1", "P.2"]]
    )
    assert [text.get_text() for text in ax.texts] == ["1", "2", "?", "3"]


def test_a_stored_fit_draws_other_families_and_names_stay_text(tmp_path):
    ped = simulate(NORMAL, 3)
    at_truth(ped).save(tmp_path / "fit.json")
    fit = lca.load_fit(tmp_path / "fit.json")
    with pytest.raises(cb.FitError, match="give them as ped="):
        cb.plot_pedigree(fit)
    with pytest.raises(cb.ArgumentError, match="no family 9"):
        cb.plot_pedigree(fit, 9, ped=ped)
    odd = ped[ped.fam == 2].assign(fam="$x^$")
    ax = cb.plot_pedigree(fit, "$x^$", ped=odd, ids=False, ax=Figure().subplots())
    ax.figure.savefig(tmp_path / "family.svg")
    assert len(ax.collections[-1].get_paths()) == len(odd)


def test_a_family_too_large_to_draw_is_refused():
    rows = [(1, 0, 0), (2, 0, 0), *((i, 1, 2) for i in range(3, 502))]
    with pytest.raises(cb.LimitError, match="too large to draw"):
        cb.plot_pedigree(at_truth(pedigree([(*row, 2, 0.0, 0.0) for row in rows])))


@pytest.mark.slow
def test_the_report_shows_families_and_explains_itself(run):
    words = ["--covariates", "sex", "--classes", "1-2", "--starts", 1, "--standard-errors"]
    assert run(STUDIES / "bic_b.csv", *words, "--selec", "known", "--report", "r.html")[0] == 0
    page = Path("r.html").read_text("utf-8")
    assert page.count('alt="The class probabilities in family') == 3
    for phrase in ("p0connect[2]", "p_trans[c, a, b] is", "sigma is a variance", "recruited"):
        assert phrase in page
    assert "the BIC of the people of known status chooses" in page
