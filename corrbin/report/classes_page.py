"""What `corrbin lca` found, as a page: the conclusion, the profiles, the fit and the methods."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._display import Block, format_p
from corrbin.lca import LCASelection
from corrbin.lca.fitting.criteria import STRONG_EVIDENCE
from corrbin.lca.pedigree import SYMPTOMATIC
from corrbin.lca.selection import loss
from corrbin.report.class_parameters import (
    assumptions,
    parameter_key,
    probability_table,
    transition_blocks,
)
from corrbin.report.latent_classes import ClassReport, Section
from corrbin.report.page import Chapter, Figure, Report, software
from corrbin.report.plots import plot_class_profiles
from corrbin.report.plots.pedigree import FamilyDrawing

_SURE = 0.8
_FAMILIES_DRAWN, _EASILY_DRAWN, _LARGEST_DRAWN = 3, 60, 150  # the last two count people
_RULES = {
    "bic": "BIC",
    "known": "the BIC of the people of known status",
    "cross": "cross-validation",
}


def class_page(report: ClassReport) -> Report:
    """What the report shows."""
    fit = report.fit
    caption = "Each class's mean of each measurement, with one standard deviation."
    figures = [Figure(caption=caption, draw=lambda ax: plot_class_profiles(fit, ax=ax))]
    if isinstance(fit, LCASelection) and len(fit.table) > 1 and not report.scored:
        caption = "The criteria for each number of classes. Lower is better."
        figures.append(Figure(caption=caption, draw=partial(_plot_criteria, fit.table)))
    levels = ["The levels of an ordinal measurement count from 1."] * ("alpha" in fit.param)
    sections: list[Section] = [
        ("What was read", [report.reading()]),
        ("Mean (standard deviation) in each class", [_profiles(report), *levels]),
        ("People by their likeliest class", [report.assigned()]),
    ]
    estimates = [_without_repeats(b, fit.probs) for b in replace(fit, flaws=()).summary().blocks]
    chapters = [
        Chapter(name="", conclusion=_conclusion(report), sections=sections, figures=figures),
        Chapter(
            name="The saved fit" if report.scored else "The fit",
            conclusion=_convergence(report),
            sections=[("Criteria and estimates", estimates), *_parameters(report)],
            figures=[],
        ),
        *_families(report),
    ]
    settings = {key: _shown(value) for key, value in report.settings.items() if value != []}
    return Report(
        name=report.name,
        title="Latent classes in pedigrees",
        chapters=chapters,
        remarks=list(report.warnings),
        methods=_methods(report),
        record={"Software": software(), **settings},
    )


def _parameters(report: ClassReport) -> list[Section]:
    """The probabilities with their meanings, and then any standard errors and tests."""
    fit = report.fit
    sections: list[Section] = [("Probabilities of symptoms and classes", [probability_table(fit)])]
    if fit.famdep and fit.K > 1:
        sections.append(("How the classes are inherited", transition_blocks(fit)))
    if check := report.transition_check:
        verdict = "clearly better" if check.free_is_better else "not clearly better"
        said = (
            f"If a child may also take a class that neither parent has, K = {check.K} has a BIC of "
            f"{check.bic_free:.1f}, against this fit's {check.bic:.1f}. That is {verdict}."
        )
        sections.append(("Must a child take a parent's class?", [said]))
    return [*sections, *report.uncertainty()]


def _families(report: ClassReport) -> list[Chapter]:
    """Drawings of the families with the most symptomatic people, of those that suit a page."""
    pedigree = report.read.pedigree
    family, sizes = pedigree.family, np.bincount(pedigree.family)
    suitable = (sizes <= _LARGEST_DRAWN) & (np.bincount(family, ~pedigree.founders) > 0)
    symptomatic = np.bincount(family, pedigree.status == SYMPTOMATIC)
    ranked = np.lexsort((-symptomatic, sizes > _EASILY_DRAWN))
    figures = []
    for number in ranked[suitable[ranked]][:_FAMILIES_DRAWN]:
        members = family == number
        drawing = FamilyDrawing(pedigree.select(members), report.classes[members], ids=False)
        caption = f"The class probabilities in family {drawing.name}."
        figures.append(Figure(caption, partial(_draw_across, drawing), panels=2))
    key = (
        "These are the families with the most symptomatic people, among those that fit on a page. "
        "Squares are males, circles females and diamonds people of unknown sex. The sectors of a "
        "symbol are the person's class probabilities. A double line joins partners who are blood "
        "relatives, and a dashed line the two symbols of one person."
    )
    return [Chapter("Some families", "", [("", [key])], figures)] if figures else []


def _draw_across(drawing: FamilyDrawing, panels: Any) -> None:
    """Draw a family across the whole width of the panels, at the height that it needs."""
    canvas = panels.flat[0].figure
    canvas.clear()
    canvas.set_figheight(drawing.inches(canvas.get_figwidth())[1])
    drawing.draw(canvas.subplots())


def _profiles(report: ClassReport) -> pd.DataFrame:
    means, spreads = report.fit.means.T, report.fit.spreads.T
    cells = {
        f"Class {k}": [f"{m:.4g} ({s:.3g})" for m, s in zip(means[k], spreads[k], strict=True)]
        for k in means
    }
    return pd.DataFrame(cells, means.index.rename("Measurement"))


def _conclusion(report: ClassReport) -> str:
    """How K was arrived at, what the tests say, and how well people are classed."""
    fit, sentences = report.fit, [_choice(report)]
    K = max(fit.K, 2)
    for test, what in (
        (report.classes_test, f"K = {K} against K = {K - 1}"),
        (report.famdep_test, "familial dependence"),
    ):
        if test is not None:
            count = len(test.null_distribution)
            least = f", the least possible with {count:,} simulated studies"
            sentences.append(
                f"The bootstrap test of {what} gives p = {format_p(test.p_val)}"
                f"{least * (test.p_val < 1.5 / (count + 1))}."
            )
    certainty = report.certainty()[report.read.pedigree.status == SYMPTOMATIC]
    if fit.K > 1 and len(certainty):
        sentences.append(
            f"Of {len(certainty):,} symptomatic people, {(certainty >= _SURE).sum():,} have a "
            f"probability of at least {_SURE} of being in their likeliest class."
        )
    if report.transition_check and report.transition_check.free_is_better:
        sentences.append("The data contradict the rule that a child takes a parent's class.")
    if "Approximate" in report.classes:
        sentences.append("The results for families with too many loops are approximate.")
    if fit.flaws or not fit.converged:
        sentences.append("The fit is flawed or did not converge, and should not be relied on.")
    return " ".join(sentences)


def _convergence(report: ClassReport) -> str:
    fit = report.fit
    text = f"EM {'converged' if fit.converged else 'did not converge'} in {fit.n_iter} iterations."
    if isinstance(fit, LCASelection) and fit.K > 1:
        reached, starts = fit.table.loc[[fit.K], ["reached", "starts"]].to_numpy()[0]
        text += f" Of {starts} start(s), {reached} reached this log-likelihood."
        text += " More starts may find a higher one." * bool(reached == 1)
    return text


def _choice(report: ClassReport) -> str:
    fit = report.fit
    if report.scored or not isinstance(fit, LCASelection):
        return f"These families are scored with a saved fit with K = {fit.K}."
    table = fit.table
    if len(table) == 1:
        return f"The number of classes was set to K = {fit.K}, and no other was tried."
    rule = str(report.settings["selec"])
    losses, cross = loss(table, rule), rule == "cross"
    second = losses.drop(index=fit.K).idxmin()
    lead = losses[second] - losses[fit.K]
    tried = listing(table.index.tolist())
    text = f"Of K = {tried}, {_RULES[rule]} chooses K = {fit.K}"
    if lead < 0:
        text += f", once the flawed fit with K = {second} is passed over."
    else:
        text += f", by a margin of {lead:.1f} over K = {second}"
        text += ", which is weak evidence." if not cross and lead < STRONG_EVIDENCE else "."
    if table.index.max() == fit.K:
        text += " That is the largest number tried, so more classes may fit better."
    return text


def _methods(report: ClassReport) -> dict[str, str]:
    methods = {
        "Latent classes": (
            "Each symptomatic person's measurements depend on an unobserved class, and class 0 "
            "holds people who carry none (Tayeb, Labbe, Bureau and Mérette 2011, Computational "
            "Statistics 26:539). "
            + (
                "A child's class depends on the classes of its parents. "
                if report.fit.famdep
                else "People are treated as unrelated. "
            )
            + "The parameters are estimated by EM. Classes describe the measurements; they "
            "need not be distinct diseases."
        ),
        "Assumptions": assumptions(report.fit),
    }
    if "Approximate" in report.classes:
        methods["Approximation"] = (
            "Families with too many loops for the exact likelihood are fitted by loopy belief "
            "propagation (Yedidia, Freeman and Weiss 2005, IEEE Transactions on Information "
            "Theory 51:2282). The other families are exact."
        )
    if report.fit.famdep:
        methods["The corrected model" if report.fit.corrected else "The published model"] = (
            "A child of two class-0 parents is in class 0 with probability 1."
            if report.fit.corrected
            else "Its probabilities for a child of two class-0 parents sum to less than 1, so "
            "p0 is underestimated. --corrected mends that."
        )
    if not report.scored:
        methods["Criteria"] = (
            "AIC, BIC and the adjusted BIC (abic) penalise the log-likelihood (ll) for the number "
            "of parameters (n_param). The entropy is 1 if everyone's class is certain, and 0 if "
            "the classes cannot be told apart. The column smallest is the smallest class's share "
            "of the people with symptoms, and reached counts the starting points that led to the "
            "best likelihood."
        )
    if report.standard_errors is not None:
        basis = (
            "Families are the independent units (the sandwich estimate)."
            if report.settings["robust"]
            else "They come from the observed information, and so trust the model."
        )
        methods["Standard errors"] = f"{basis} The number of classes is taken as known."
    else:
        methods["The saved parameters"] = parameter_key(report.fit)
    if report.classes_test or report.famdep_test:
        methods["Bootstrap tests"] = (
            "The likelihood ratio is compared with its values in data simulated from the "
            "simpler model, on the study's own family structures."
        )
    return methods


def _without_repeats(block: Block, probs: Collection[str]) -> Block:
    """The page has the means and the probabilities in tables of their own."""
    if isinstance(block, dict):
        return {name: value for name, value in block.items() if name not in probs}
    if not isinstance(block, pd.DataFrame):
        return block
    return block.loc[:, ~block.columns.str.startswith("Mean ")]


def _shown(value: object) -> object:
    return ", ".join(map(str, value)) if isinstance(value, list) else value


def _plot_criteria(table: pd.DataFrame, ax: Any) -> None:
    for column, name, style in (
        ("bic", "BIC", "o-"),
        ("abic", "Adjusted BIC", "s--"),
        ("aic", "AIC", "^:"),
    ):
        ax.plot(table.index, table[column], style, label=name, markersize=4)
    ax.set(xlabel="Number of classes, K", ylabel="Criterion", xticks=table.index)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
