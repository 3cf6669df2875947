"""What `corrbin lca` found, as text and as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._display import Block, Summary
from corrbin._version import __version__
from corrbin.lca import LCAFit, LCATest
from corrbin.lca.inference.transitions import TransitionCheck
from corrbin.lca.pedigree import NO_SYMPTOMS, SYMPTOMATIC, UNKNOWN
from corrbin.lca.reading.headers import ROLES
from corrbin.lca.reading.reader import PedigreeInput
from corrbin.report.class_parameters import parameter_key
from corrbin.report.plain import plain

Section = tuple[str, list[Block]]
_PARTS = {
    "standard_errors": "Standard errors",
    "classes_test": "Test of the number of classes",
    "famdep_test": "Test of familial dependence",
}


@dataclass(frozen=True, eq=False)
class ClassReport:
    """A fit and the people whom it classes. If they were only `scored`, it was fitted to others."""

    name: str
    read: PedigreeInput
    fit: LCAFit
    classes: pd.DataFrame
    scored: bool
    settings: dict[str, object]
    warnings: tuple[str, ...]
    errors: dict[str, str]
    standard_errors: pd.DataFrame | None = None
    classes_test: LCATest | None = None
    famdep_test: LCATest | None = None
    transition_check: TransitionCheck | None = None

    def summary(self, written: Sequence[str]) -> Summary:
        """The text for a terminal, which ends by naming the files that were written."""
        if self.scored:
            title, blocks = f"Scored with K = {self.fit.K}", [self.assigned()]
        else:
            fitted = replace(self.fit, flaws=()).summary()  # the flaws are among the warnings
            title, blocks = fitted.title, list(fitted.blocks)
        for heading, more in self.uncertainty():
            blocks += [heading, *more]
        footer = f"Wrote {', '.join(written)}. corrbin {__version__}"
        if not self.scored:
            footer += f", model {self.settings['model']}, seed {self.settings['seed']}"
        warnings = (f"Warning: {message}." for message in self.warnings)
        return Summary(title, (self.reading(), *blocks, *warnings, footer))

    def to_json(self) -> str:
        """Everything, as strict JSON."""
        errors = self.standard_errors
        content = {
            "corrbin": __version__,
            "file": self.name,
            "settings": self.settings,
            "read": {
                **self._counts(),
                "columns": self.read.columns,
                "measurements": list(self.read.pedigree.y),
                "covariates": self._covariates(),
                "notes": list(self.read.notes),
            },
            "criteria": self.fit.criteria,
            "fit": self.fit.to_dict(),
            "standard_errors": None if errors is None else _records(errors),
            "classes_test": self.classes_test and self.classes_test.to_dict(),
            "famdep_test": self.famdep_test and self.famdep_test.to_dict(),
            "transition_check": self.transition_check and asdict(self.transition_check),
            "classes": self.classes.astype(object)
            .where(self.classes.notna(), None)
            .to_dict("records"),
            "warnings": list(self.warnings),
            "errors": self.errors,
        }
        return json.dumps(plain(content), indent=2, allow_nan=False)

    def _counts(self) -> dict[str, int]:
        pedigree = self.read.pedigree
        statuses = np.bincount(pedigree.status, minlength=3).tolist()
        return {
            "people": len(pedigree),
            "families": len(np.unique(pedigree.family)),
            "added_founders": int(pedigree.added.sum()),
            "symptomatic": statuses[SYMPTOMATIC],
            "no_symptoms": statuses[NO_SYMPTOMS],
            "unknown": statuses[UNKNOWN],
        }

    def _covariates(self) -> list[Any]:
        return [] if self.read.pedigree.x is None else list(self.read.pedigree.x)

    def reading(self) -> str:
        """Who was read, and from which columns."""
        counts, columns = self._counts(), self.read.columns
        roles = [
            f"{role.what.removeprefix('the ')} {columns[role.option]}"
            for role in ROLES
            if columns[role.option] not in (None, role.option)
        ]
        sentences = [
            "Read {people:,} people in {families:,} families: {symptomatic:,} symptomatic, "
            "{no_symptoms:,} without symptoms and {unknown:,} unknown".format(**counts),
            f"Columns: {', '.join(roles)}" * bool(roles),
            f"Measurements (of the symptomatic): {listing(list(self.read.pedigree.y), 30)}",
            f"Covariates: {listing(self._covariates())}" * bool(self._covariates()),
            *(note[0].upper() + note[1:] for note in self.read.notes if note not in self.warnings),
        ]
        return " ".join(f"{sentence}." for sentence in sentences if sentence)

    def certainty(self) -> pd.Series:
        """Each person's probability of their likeliest class."""
        return self.classes.filter(regex=r"^P\.\d+$").max(axis=1)

    def assigned(self) -> pd.DataFrame:
        """For each class, its people by status, and how probable it is for the symptomatic ones."""
        status, likeliest = (
            self.read.pedigree.status,
            self.classes["Class"].fillna(-1).to_numpy(np.int64),
        )
        certainty, rows = self.certainty().to_numpy(), {}
        for k in (*range(1, self.fit.K + 1), 0):
            counts = np.bincount(status[likeliest == k], minlength=3)
            sure = certainty[(likeliest == k) & (status == SYMPTOMATIC)]
            rows[k] = {
                "Symptomatic": counts[SYMPTOMATIC],
                "Their mean probability": f"{sure.mean():.3f}" if len(sure) else "",
                "No symptoms": counts[NO_SYMPTOMS],
                "Unknown": counts[UNKNOWN],
            }
        return pd.DataFrame(rows.values(), pd.Index(list(rows), name="Class"))

    def uncertainty(self) -> list[Section]:
        """The standard errors and the tests that were asked for, under their headings."""
        sections: list[Section] = []
        for key, heading in _PARTS.items():
            part = getattr(self, key)
            if key in self.errors:
                sections.append((heading, [f"Not computed: {self.errors[key]}."]))
            elif isinstance(part, pd.DataFrame):
                shown = part.drop(columns="boundary").rename_axis("Parameter")
                for name in shown.columns.drop("note"):
                    shown[name] = shown[name].map("{:.4g}".format).replace("nan", "NA")
                blocks: list[Block] = [shown if shown["note"].any() else shown.drop(columns="note")]
                sections.append(
                    (f"{heading} and 95% intervals", [*blocks, parameter_key(self.fit)])
                )
            elif part is not None:
                summary = part.summary()
                sections.append((summary.title, list(summary.blocks)))
        return sections


def _records(errors: pd.DataFrame) -> object:
    return errors.rename_axis("parameter").reset_index().to_dict("records")
