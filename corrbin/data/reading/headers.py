"""The usual names of columns, as `plain_name` writes them.

A name only proposes a column for a role. What the column holds decides.
"""

import re
from collections.abc import Hashable, Sequence
from functools import lru_cache

from corrbin._display import label
from corrbin.files.roles import Role, fits

_COUNT_OF = "(?:n|no|nr|num|number|total)?(?:of)?"
_ID = "(?:id|no|nr|num|number)?"
_MEMBERS = "(?:live|viable)?(?:fo?etuses|pups|implants|offspring|members)(?:examined)?"
_ANIMALS = f"(?:{_MEMBERS}|fish|animals|embryos|eggs|larvae|organisms|seeds|adults|daphni[ad]s?)"
_GENERIC = "affected|resp|responses?|responders|events|cases"
_AFFECTED = f"(?:{_GENERIC}|malformed|abnormal|dead|deaths)"
_FINDINGS = "malform[a-z]*|abnormalit(?:y|ies)|anomal(?:y|ies)|variations?|defects?|lesions?"
_DEATHS = "dead|deaths?|died|killed|mortality|resor[bp][a-z]*|stillb[a-z]*|lost|loss(?:es)?"
_LIVING = "a?live(?!r)|living|viable|surv(?:ivors|ived|iving|ives?|ival)?"
_AT_RISK = "born|exposed|tested|atrisk|examined|introduced|stocked|sown|initial|(?:at)?start"
_TIME = "hours?|hrs?|days?|weeks?|wks?|minutes?|min|time(?:point)?|duration|[gp]n?d|[hd]p[fh]"


def _count_of(what: str) -> str:
    return f"{_COUNT_OF}(?:(?:{what}){_ANIMALS}?|{_ANIMALS}(?:with)?(?:{what}))"


GROUP = Role(
    what="the group",
    option="trt",
    own="trt",
    usual="(?:dose|dosage|treatment|conc|concentration|exposure)(?:group|level)?"
    "(?:[mu]g(?:kg|l)\\w*|ppm)?|group|grp",
    fallback="(?:nominal|target)?(?:dos[ei]|conc)\\w*|nominal|tmt|treat",
)
SIZE = Role(
    what="the cluster size",
    option="clustersize",
    own="clustersize",
    usual=f"n|size|total|trials|(?:litter|family)size|{_COUNT_OF}(?:{_MEMBERS}|examined)",
    fallback=f"samplesize|{_count_of(_AT_RISK)}|{_COUNT_OF}(?:implantation(?:s|sites)|{_ANIMALS})",
)
RESPONSES = Role(
    what="the number of responses",
    option="nresp",
    own="nresp",
    usual=f"r|y|{_COUNT_OF}(?:{_AFFECTED}(?:{_MEMBERS})?|{_MEMBERS}{_AFFECTED})",
    fallback=_count_of(
        f"incidence|immobil[a-z]*|{_AFFECTED}|{_FINDINGS}|(?:early|late)?(?:{_DEATHS})"
    ),
)
UNAFFECTED = Role(
    what="the number unaffected",
    option="unaffected",
    own="unaffected",
    usual=_count_of(f"{_LIVING}|unaffected|normal|healthy|hatched|emerged"),
)
FREQUENCY = Role(
    what="the frequency",
    option="freq",
    own="freq",
    usual=f"frequency|{_COUNT_OF}(?:litters|clusters)",
)
CLUSTER = Role(
    what="the litter",
    option="cluster",
    own="cluster",
    usual="(?:litter|dam|cluster)(?:id|no|number)?",
    fallback=f"(?:litter|dam|mother|doe|tank|rep|replicate|vessel|beaker|aquarium|clutch){_ID}",
)
MEMBER = Role(
    what="the member",
    option="member",
    own="member",
    usual=f"(?:fo?etus|fo?etal|pup|fish|embryo|larva|implant|offspring){_ID}",
    fallback=f"(?:animal|individual|subject|specimen){_ID}",
)
OUTCOME = Role(
    what="a member's outcome",
    option="response",
    own="response",
    usual=f"outcome|status|{_AFFECTED}",
    fallback=f"(?:{_FINDINGS}|{_DEATHS}|findings?|severity|grade|score)(?:type|score|grade)?",
)
CATEGORY = Role(what="an outcome's counts", option="nresp", own="nresp\\d+", usual="nresp\\d+")
NOT_GROUPS = (SIZE, RESPONSES, UNAFFECTED, FREQUENCY, CLUSTER, MEMBER, OUTCOME, CATEGORY)
ROLES = (GROUP, SIZE, RESPONSES, FREQUENCY, CLUSTER, OUTCOME, CATEGORY)


class Words:
    """A kind of header, or of cell."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern

    def __contains__(self, name: Hashable) -> bool:
        return fits(self.pattern, name)


# The table's author has said that this is the response, and not one finding among several.
THE_RESPONSE = Words(f"nresp|r|y|outcome|status|{_count_of(f'{_GENERIC}|incidence')}")
FINDING = Words(f".*(?:{_FINDINGS}|finding|observation|diagnosis).*")
DOSE = Words("(?!.*group)(?:nominal|target)?(?:dos|conc).*|nominal")
DEATHS = Words(f".*(?:{_DEATHS}).*")
RESORPTIONS = Words(".*resor[bp].*")
LIVING = Words(f".*(?:{_LIVING}).*")
IMPLANTS = Words(".*implant.*")
DENOMINATOR = Words(".*(?:exam|evaluat|assess|scored|recovered|fertili[sz]ed|implant).*")
UNCLEAR_FREQUENCY = Words("counts?|number")
CLUSTER_COUNT = Words(f"{_COUNT_OF}(?:litters|clusters|dams|does|tanks|replicates)")
HOUSING = Words(f"(?:cage|pen|plate|dish|jar|chamber|tray|pot|hive|nest|brood|family){_ID}")
SEX_COUNT = Words(f"{_COUNT_OF}(?:fe)?males?{_ANIMALS}?")
SEX = Words(f".*(?:sex|gender).*|{SEX_COUNT.pattern}|horn|side")
TIME = Words(f"(?:study|test|exposure|obs|observation)?(?:{_TIME})(?:h|d|hours|days)?")
DURATION = Words(f"\\d+(?:h|d|{_TIME})|(?:h|d|t|{_TIME})\\d+")
# Pooling over one of these is not harmless, even where the response happens to be alike.
SUBJECT = Words(
    "(?:test)?(?:chemical|compound|substance|toxicant|item|species|endpoint|exam(?:ination)?"
    f"|finding|lesion|organ|tissue)(?:name|type|{_ID})"
)
EXAMINATION = Words(".*(?:exam|organ|tissue).*")
GRADE = Words(".*(?:grade|severity|score).*")
STATUS = Words("status|outcome")
AGE = Words("age.*")
BATCH = Words(f"(?:gen|generation|study|experiment|trial|block|batch|run|cohort|lab|year){_ID}")
COVARIATE = Words(
    ".*(?:weight|length|covar|parity|pregnant|corpora|position|date|temp|oxygen|salinity).*"
    "|(?:gestation|necropsy|mating).*|(?:dam|maternal|body)?(?:wt|bw|age)|ph|do|"
    f"(?:technician|operator|observer|sire|room|rack|shelf|well|type|strain|id|no|nr|row|index|column\\d+|unnamed\\d+){_ID}"
)
NORMAL = Words(
    "0|no|n|none|normal|false|unaffected|nad|wnl|nsf|negative|absent|ok|unremarkable"
    "|no(?:abnormal|finding|visible|remarkable).*|withinnormal.*"
)
NOT_EXAMINED = Words("ne|nd|notexamined|notevaluated|notdone|unknown|missing|autoly[sz]ed")
TOTAL = Words("(?:sub|grand)?totals?|sum")
AVERAGE = Words("(?:group)?(?:mean|average|median)")
SPREAD = Words("sd|se|sem|stdev|n")

# A unit stands alone: "Dead (48 h)" and "Ossified <50%" are counts.
_UNIT = re.compile(r"(?<!\d)[\s_.(\[]+(?:[µμumc]m|[µμumk]?g|h|hrs?|hours|days|min|weeks)[)\]]?$")
_PERCENT = re.compile(r"(?<![\d ])\s*%|^%|per ?cent(?:age)?|(?<![a-z])pct(?![a-z])", re.I)


@lru_cache(maxsize=4096)
def has_unit(name: Hashable) -> bool:
    """Whether a header ends in a unit of length, mass or time, so that it heads no counts."""
    return _UNIT.search(label(name)) is not None


@lru_cache(maxsize=4096)
def without_percent(name: Hashable) -> str:
    """A header without the sign or word that makes it one of percentages."""
    return _PERCENT.sub("", label(name))


@lru_cache(maxsize=4096)
def is_descriptive(name: Hashable) -> bool:
    """Whether a header says that its column describes the animals or the design."""
    if RESPONSES.suits(name) or OUTCOME.suits(name) or name in DEATHS or name in LIVING:
        return has_unit(name)
    kinds = (SEX, TIME, SUBJECT, BATCH, COVARIATE, HOUSING)
    named = any(role.suits(name) for role in (GROUP, CLUSTER, MEMBER, FREQUENCY))
    return named or has_unit(name) or any(name in kind for kind in kinds)


def counted(name: Hashable) -> str:
    """What a header counts: "Dead" in "Dead (%)" and in "Dead/total"."""
    return without_percent(name).partition("/")[0]


def has_role(name: Hashable, roles: Sequence[Role] = NOT_GROUPS) -> bool:
    """Whether a header suits one of these roles."""
    return isinstance(name, str) and any(role.suits(name) for role in roles)


@lru_cache(maxsize=64)
def suited(role: Role, names: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    """The headers that suit a role."""
    return tuple(name for name in names if has_role(name, [role]))


def says_normal(cell: Hashable) -> bool:
    """Whether a member's outcome says that nothing was found."""
    return cell == "-" or cell in NORMAL or UNAFFECTED.matches(cell)
