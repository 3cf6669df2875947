"""Give the columns their roles: as the user says, as the format declares, or by their headers."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from corrbin._checks import listing
from corrbin.data.layouts import rivals
from corrbin.data.layouts import vocabulary as words
from corrbin.data.layouts.advice import advice
from corrbin.data.layouts.assignment import Assignment, Names
from corrbin.data.layouts.frequencies import refuse_group_totals
from corrbin.data.layouts.positions import binary_by_position, is_positional
from corrbin.data.layouts.request import COLUMN_OPTIONS, Request
from corrbin.data.layouts.rows import refuse_written_once
from corrbin.data.layouts.worksheet import Worksheet, distinct
from corrbin.exceptions import DataError
from corrbin.files.cells import plain_name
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
            self._question(words.OUTCOME, response[0], others)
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
            raise self._lacking(roles)
        roles = replace(roles, freq=self._frequency(roles))
        refuse_group_totals(sheet, self.request, roles)
        if resp and not chosen["nresp"] and not (size and unaffected):
            free = self.free(*roles.columns())
            others = rivals.rival_counts(sheet, roles.trt, (size or unaffected)[0], resp[0], free)
            self._question(words.RESPONSES, resp[0], others)
        for endpoint in roles.endpoints().values() if not unaffected else ():
            self._question_size(*endpoint.clustersize, *endpoint.nresp, self.free(*roles.columns()))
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

    def _question(self, role: Role, found: Hashable, others: list[Hashable]) -> None:
        """A header such as "Affected" outranks its rivals, but a finding's name does not."""
        if others and found not in words.THE_RESPONSE:
            raise rivals.unclear(
                role, sorted([found, *others], key=self.sheet.names.index), each=True
            )
        if others:
            self.sheet.assume(f"{listing(others)} could also be analysed, with {role.option}=")

    def _question_size(self, size: Hashable, resp: Hashable, free: list[Hashable]) -> None:
        """The dead are not among the living, nor the resorbed among the fetuses."""
        sheet = self.sheet
        counts = [name for name in free if rivals.holds_counts(sheet.sample(), name)]
        implants = [name for name in counts if name in words.IMPLANTS]
        if resp in words.DEATHS and size in words.LIVING:
            message = (
                f"{resp!r} are not among {size!r}, so that is not the cluster size. For the dead "
                f"out of the live and the dead, give {advice(nresp=resp, unaffected=size)}"
            )
            if self.chosen["clustersize"]:
                return sheet.assume(f"it seems that {message}", doubtful=True)
            choices = "".join(f"; or else {advice(clustersize=name)}" for name in implants)
            raise DataError(message + choices)
        if words.UNAFFECTED.matches(resp):
            sheet.assume(
                f"{resp!r} is counted as the response; to count the others, give "
                f"{advice(unaffected=resp)} in its place"
            )
        elif not self.chosen["clustersize"] and resp not in words.THE_RESPONSE:
            if resp in words.RESORPTIONS and size not in words.IMPLANTS and implants:
                raise rivals.unclear(words.SIZE, [*implants, size])
            living = [name for name in counts if name in words.LIVING]
            fewer = [n for n in living if (sheet.numbers(n) < sheet.numbers(size)).any()]
            if resp not in words.DEATHS and size not in words.LIVING and fewer:
                raise rivals.unclear(words.SIZE, [*fewer, size])
        return None

    def _lacking(self, roles: Assignment) -> DataError:
        """The error for a table with too few counts, and the likeliest way on."""
        sheet, free = self.sheet, self.free(*roles.columns())
        others = [] if roles.unaffected else words.UNAFFECTED.candidates(free)
        free = [name for name in free if name not in others]
        if others and (roles.clustersize or roles.nresp):
            role = words.RESPONSES if roles.clustersize else words.SIZE
            return DataError(
                f"no column is evidently {role.what}, among {listing(sheet.names)}. If "
                f"{others[0]!r} counts the members that are not affected, give "
                f"{advice(unaffected=others[0])}; if not, {role.remedy}"
            )
        if roles.clustersize or roles.unaffected:
            return rivals.not_found(
                sheet, words.RESPONSES, rivals.likely_counts(sheet, free, zero=True)
            )
        outcomes = [name for name in roles.nresp or free if rivals.is_yes_no(sheet, name)]
        names = rivals.likely_clusters(sheet, roles.trt, [n for n in free if n not in outcomes])
        if outcomes and names and not roles.cluster:
            members = advice(cluster=names[0], response=outcomes[0])
            return rivals.not_found(
                sheet, words.SIZE, (), f"; if each row is one member, give for example {members}"
            )
        return rivals.not_found(sheet, words.SIZE, rivals.likely_counts(sheet, free, zero=False))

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
