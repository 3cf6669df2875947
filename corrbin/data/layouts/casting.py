"""Give the columns their roles: as the user says, as the format declares, or by their headers."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from corrbin._checks import listing
from corrbin.data.layouts import rivals
from corrbin.data.layouts import vocabulary as words
from corrbin.data.layouts.advice import advice
from corrbin.data.layouts.assignment import Assignment, Names
from corrbin.data.layouts.doubts import question_rivals, question_size, too_few_counts
from corrbin.data.layouts.frequencies import refuse_group_totals
from corrbin.data.layouts.positions import binary_by_position, is_positional
from corrbin.data.layouts.request import COLUMN_OPTIONS, Request
from corrbin.data.layouts.rows import refuse_written_once
from corrbin.data.layouts.worksheet import Worksheet, distinct
from corrbin.exceptions import DataError
from corrbin.files.cell_text import plain_name
from corrbin.files.roles import Role, refuse_repeats


class Casting:
    """The search for one table's roles."""

    def __init__(self, sheet: Worksheet, request: Request) -> None:
        self.sheet, self.request = sheet, request
        frame = sheet.table.frame
        self.chosen = {option: request.columns(frame, option) for option in COLUMN_OPTIONS}
        self.taken = [name for names in self.chosen.values() for name in names]
        self.taken += sheet.table.hints.get("unused", ())

    def free(self, *taken: Hashable) -> list[Hashable]:
        """The columns that nothing has claimed."""
        return self.sheet.others([*self.taken, *taken])

    def candidates(self, role: Role, *taken: Hashable) -> Names:
        """The user's columns for a role, or else the format's, or else those named for it."""
        names = [name for name in self.sheet.names if name not in (*self.taken, *taken)]
        hinted = [name for name in self.sheet.table.hints.get(role.option, ()) if name in names]
        return self.chosen[role.option] or tuple(hinted or role.candidates(names))

    def single(self, role: Role, *taken: Hashable, each: bool = False) -> Names:
        """As `candidates`, but only the user may choose several."""
        found = self.candidates(role, *taken)
        if len(found) > 1 and not self.chosen[role.option]:
            if twice := [name for name in found if found.count(name) > 1]:
                raise DataError(f"more than one column is named {twice[0]!r}: rename all but one")
            raise rivals.unclear(role, found, each=each)
        return found

    def naming_columns(self) -> list[Hashable]:
        """The columns that may name a group or a cluster, before the roles are settled."""
        groups = self.candidates(words.GROUP)
        if not groups and (self.request.header or not self.sheet.table.has_header):
            groups = tuple(self.sheet.names[:1])
        found = [*groups, *self.candidates(words.CLUSTER), *self.candidates(words.MEMBER)]
        return [name for name in self.sheet.others(()) if name in found]

    def assign(self) -> Assignment:
        """Settle every role."""
        request = self.request
        numbered = not request.about_members and words.CATEGORY.candidates(self.free())
        multinomial = request.multinomial
        if multinomial is None:
            multinomial = bool(numbered and not self.chosen["nresp"])
        if not multinomial and is_positional(self.sheet, request, self.chosen):
            roles = binary_by_position(self.sheet, request, self.chosen)
        else:
            roles = Assignment(trt=self._group(multinomial), by=self.chosen["by"])
            names = self.candidates(words.CLUSTER, roles.trt)
            names = tuple(name for name in names if name not in roles.columns()) or names
            roles = replace(roles, cluster=names)
            if self._lists_members(roles, multinomial):
                roles = self._members(roles)
            else:
                roles = self._multinomial(roles) if multinomial else self._binary(roles)
        roles = replace(roles, strata=self.chosen["strata"])
        for endpoint in roles.endpoints().values():
            refuse_repeats(endpoint.columns())
        return roles

    def _group(self, multinomial: bool) -> Hashable:
        """Of a group and a dose that say the same, the dose."""
        sheet, found = self.sheet, self.candidates(words.GROUP)
        if self.chosen["trt"]:
            return found[0]
        if not found:
            if multinomial and not sheet.table.has_header and not self.chosen["nresp"]:
                return self.free()[0]
            raise rivals.not_found(sheet, words.GROUP, rivals.likely_groups(sheet, self.free()))
        doses = [name for name in found if name in words.DOSE]
        if (
            len(found) > 1
            and len(doses) == 1
            and len(set(found)) == len(found)
            and rivals.equivalent(sheet, found)
        ):
            return doses[0]
        (group,) = self.single(words.GROUP)
        vague = plain_name(group) in ("group", "grp")
        if vague and (others := rivals.rival_groups(sheet, group, self.free(group))):
            raise rivals.unclear(words.GROUP, [*others, group])
        return group

    def _lists_members(self, roles: Assignment, multinomial: bool) -> bool:
        """Whether clusters have several rows each, with an outcome in place of counts."""
        sheet, request, chosen = self.sheet, self.request, self.chosen
        if request.about_members or multinomial:
            return request.about_members or bool(chosen["cluster"] and not request.about_counts)
        if chosen["clustersize"] or chosen["unaffected"] or chosen["freq"]:
            return False
        if not roles.cluster:
            if list(map(plain_name, sheet.names)) == ["trt", "clustersize", "id", "resp"]:
                raise DataError(f"this is the output of unwrap: give {advice(cluster='ID')}")
            return False
        sizes = [n for n in self.candidates(words.SIZE) if not words.MEMBER.matches(n)]
        for name in (roles.trt, *roles.cluster) if not sizes and request.where is None else ():
            refuse_written_once(sheet, name)
        counts = self.candidates(words.RESPONSES)
        key = sheet.key([roles.trt, *roles.cluster])
        if distinct(key) == (key >= 0).sum():
            return bool(chosen["cluster"] and not sizes and not request.about_counts)
        outcomes = chosen["nresp"] or self.candidates(words.OUTCOME) or counts
        yes_no = any(rivals.is_yes_no(sheet, name) for name in outcomes)
        counted = sizes or self.candidates(words.UNAFFECTED) or 2 * distinct(key) > len(sheet)
        if counts and counted and not yes_no:
            return False
        if not sizes or (chosen["cluster"] and not chosen["nresp"]):
            return True
        if not words.SIZE.matches(sizes[0]):
            return len(sheet) > 2 * distinct(key)
        listed = np.bincount(key + 1)[key + 1]
        return bool(outcomes) and bool((sheet.numbers(sizes[0]) == listed)[key >= 0].all())

    def _members(self, roles: Assignment) -> Assignment:
        sheet, chosen = self.sheet, self.chosen
        if not roles.cluster:
            free = self.free(roles.trt, *self.candidates(words.OUTCOME))
            raise rivals.not_found(
                sheet, words.CLUSTER, rivals.likely_clusters(sheet, roles.trt, free)
            )
        if len(roles.cluster) > 1 and not chosen["cluster"]:
            if not rivals.equivalent(sheet, roles.cluster):
                raise rivals.unclear(words.CLUSTER, [list(roles.cluster), *roles.cluster])
            roles = replace(roles, cluster=roles.cluster[:1])
        response = chosen["nresp"] or self.single(words.OUTCOME, *roles.columns(), each=True)
        free = self.free(*roles.columns(), *response)
        if not response:
            raise rivals.not_found(sheet, words.OUTCOME, rivals.likely_outcomes(sheet, free))
        if not (chosen["nresp"] or chosen["response"]):
            others = rivals.rival_outcomes(sheet, [roles.trt, *roles.cluster], response[0], free)
            question_rivals(sheet, words.OUTCOME, response[0], others)
        sizes = [name for name in words.SIZE.candidates(free) if words.SIZE.matches(name)]
        if sizes and distinct(sheet.key([roles.trt, *roles.cluster])) == len(sheet):
            sheet.assume(
                f"each row is taken as one member, so no cluster has two, although there is a "
                f"column {sizes[0]!r}; for counts, name the column with nresp= (--nresp)",
                doubtful=True,
            )
        return replace(roles, response=response, member=chosen["member"])

    def _binary(self, roles: Assignment) -> Assignment:
        sheet, chosen = self.sheet, self.chosen
        unaffected = chosen["unaffected"]
        size: Names = ()
        resp: Names = ()
        if not (unaffected and chosen["nresp"]) or chosen["clustersize"]:
            size = self.single(words.SIZE, *roles.columns())
        if not (unaffected and chosen["clustersize"]) or chosen["nresp"]:
            resp = self.single(words.RESPONSES, *roles.columns(), *size, each=True)
        roles = replace(roles, clustersize=size, nresp=resp, unaffected=unaffected)
        if len(list(filter(None, (size, resp, unaffected)))) < 2:
            raise too_few_counts(sheet, roles, self.free(*roles.columns()))
        roles = replace(roles, freq=self._frequency(roles))
        refuse_group_totals(sheet, self.request, roles)
        free = self.free(*roles.columns())
        if resp and not chosen["nresp"] and not (size and unaffected):
            others = rivals.rival_counts(sheet, roles.trt, (size or unaffected)[0], resp[0], free)
            question_rivals(sheet, words.RESPONSES, resp[0], others)
        for endpoint in roles.endpoints().values() if not unaffected else ():
            (whole,), (part,) = endpoint.clustersize, endpoint.nresp
            question_size(sheet, whole, part, free, chosen=bool(chosen["clustersize"]))
        return roles

    def _frequency(self, roles: Assignment) -> Hashable | None:
        if self.request.with_freq is False and not self.chosen["freq"]:
            return None
        if found := self.single(words.FREQUENCY, *roles.columns()):
            return found[0]
        for name in self.free(*roles.columns()):
            if name in words.UNCLEAR_FREQUENCY:
                raise DataError(
                    f"{name!r} may be the number of clusters that a row stands for: if so, give "
                    f"{advice(freq=name)}; if not, {advice(with_freq=False)}"
                )
        if self.request.with_freq:
            raise rivals.not_found(self.sheet, words.FREQUENCY, ())
        return None

    def _multinomial(self, roles: Assignment) -> Assignment:
        """Without a header the order is R's: the group, the size, the counts and the frequency."""
        sheet, request, counts = self.sheet, self.request, self.chosen["nresp"]
        free = self.free(*roles.columns())
        size, freq = self.chosen["clustersize"], next(iter(self.chosen["freq"]), None)
        if sheet.table.has_header or counts:
            size = self.single(words.SIZE, *roles.columns()) if request.with_clustersize else ()
            freq = self._frequency(replace(roles, clustersize=size))
            numbered = words.CATEGORY.candidates(free)
            counts = counts or tuple(sorted(numbered, key=lambda n: int(plain_name(n)[5:])))
        elif len(sheet.names) < 3 + (request.with_freq is not False) or not free:
            raise DataError(
                f"{len(sheet.names)} columns are too few: see with_clustersize= and with_freq="
            )
        else:
            size = size or tuple(free[:1] if request.with_clustersize else ())
            freq = free[-1] if freq is None and request.with_freq is not False else freq
        roles = replace(roles, clustersize=size, freq=freq)
        if not counts:
            counts = tuple(self.free(*roles.columns()))
            if not counts:
                raise rivals.not_found(sheet, words.CATEGORY, ())
            total = sum(sheet.numbers(name) for name in counts)
            whole = size and not (np.abs(total - sheet.numbers(size[0])) > 0).any()
            if sheet.table.has_header and not whole:
                sheet.assume(
                    f"{listing(counts)} are taken as the outcomes; name them with nresp=",
                    doubtful=True,
                )
        roles = replace(roles, outcomes=counts)
        refuse_group_totals(sheet, request, roles)
        return roles
