"""The usual names of columns, as `plain_name` writes them.

A name only proposes a column. What the column holds decides whether it has a rival.
"""

import re
from collections.abc import Hashable

from corrbin.files.cell_text import plain_name
from corrbin.files.roles import Role

_COUNT_OF = "(?:n|no|nr|num|number|total)?(?:of)?"
_ID = "(?:id|no|nr|num|number)?"
_MEMBERS = "(?:live|viable)?(?:fo?etuses|pups|implants|offspring|members)(?:examined)?"
_ANIMALS = f"(?:{_MEMBERS}|fish|animals|embryos|eggs|larvae|organisms)"
_GENERIC = "affected|resp|responses?|responders|events|cases"
_AFFECTED = f"(?:{_GENERIC}|malformed|abnormal|dead|deaths)"
_FINDINGS = "malform[a-z]*|abnormalit(?:y|ies)|anomal(?:y|ies)|variations?|defects?|lesions?"
_DEATHS = "dead|deaths?|died|mortality|resor[bp][a-z]*|stillb[a-z]*"
_LIVING = "a?live(?!r)|living|viable|surviv(?:ors|ed|ing)"


def _count_of(what: str) -> str:
    return f"{_COUNT_OF}(?:(?:{what}){_ANIMALS}?|{_ANIMALS}(?:{what}))"


GROUP = Role(
    what="the group",
    option="trt",
    own="trt",
    usual="(?:dose|dosage|treatment|conc|concentration|exposure)(?:group|level)?"
    "(?:[mu]g(?:kg|l)\\w*|ppm)?|group|grp",
    fallback="(?:dos[ei]|conc)\\w*",
)
SIZE = Role(
    what="the cluster size",
    option="clustersize",
    own="clustersize",
    usual=f"n|size|total|trials|(?:litter|family)size|{_COUNT_OF}(?:{_MEMBERS}|examined)",
    fallback=f"samplesize|{_COUNT_OF}(?:implantation(?:s|sites)|{_ANIMALS}?"
    f"(?:born|exposed|tested|atrisk|examined)|{_ANIMALS})",
)
RESPONSES = Role(
    what="the number of responses",
    option="nresp",
    own="nresp",
    usual=f"r|y|{_COUNT_OF}(?:{_AFFECTED}(?:{_MEMBERS})?|{_MEMBERS}{_AFFECTED})",
    fallback=_count_of(f"incidence|{_AFFECTED}|{_FINDINGS}|{_DEATHS}"),
)
UNAFFECTED = Role(
    what="the number unaffected",
    option="unaffected",
    own="unaffected",
    usual=_count_of(f"{_LIVING}|unaffected|normal|healthy"),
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
ROLES = (GROUP, SIZE, RESPONSES, FREQUENCY, CLUSTER, OUTCOME, CATEGORY)


class Words:
    """A kind of header, or of cell."""

    def __init__(self, pattern: str) -> None:
        self.pattern = re.compile(pattern)

    def __contains__(self, name: Hashable) -> bool:
        return self.pattern.fullmatch(plain_name(name)) is not None


# The table's author has said that this is the response, and not one finding among several.
THE_RESPONSE = Words(f"nresp|r|y|outcome|status|{_count_of(f'{_GENERIC}|incidence')}")
DOSE = Words("(?!.*group)(?:dos|conc).*")
DEATHS = Words(f".*(?:{_DEATHS}).*")
RESORPTIONS = Words(".*resor[bp].*")
LIVING = Words(f".*(?:{_LIVING}).*")
IMPLANTS = Words(".*implant.*")
UNCLEAR_FREQUENCY = Words("counts?|number")
CLUSTER_COUNT = Words(f"{_COUNT_OF}(?:litters|clusters|dams|does|tanks|replicates)")
SEX = Words(f".*(?:sex|gender).*|{_COUNT_OF}(?:fe)?males?{_ANIMALS}?|horn|side")
# Looking at the same animals again, and starting again with others.
OCCASION = Words(".*(?:day|week|hour|time|date|visit|exam|endpoint|finding|organ|tissue).*|[gp]n?d")
BATCH = Words(f"(?:gen|generation|study|experiment|trial|block|batch|run|cohort|lab|year){_ID}")
COVARIATE = Words(
    ".*(?:weight|length|percent|covar|parity|pregnant|corpora|position).*"
    f"|(?:age|cage|sire|room|rack|type|strain|id|no|nr|row|index|column\\d+|unnamed\\d+){_ID}"
)
NORMAL = Words("0|no|n|none|normal|false|unaffected|nad|wnl|negative|absent|ok|unremarkable")
POSITIVE_CONTROL = Words("pos(?:itive)?(?:control|ctrl).*")
TOTAL = Words("(?:sub|grand)?totals?|sum")
AVERAGE = Words("(?:group)?(?:mean|average|median)")
SPREAD = Words("sd|se|sem|stdev|n")
