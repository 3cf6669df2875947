import pytest

from tests.support import binary

RESPONSE = "cbind(NResp, ClusterSize - NResp) ~ "


def allowing(*openings):
    """Let a test meet the warnings that begin so. Each has a test of its own."""
    return pytest.mark.filterwarnings(*(f"ignore:{o}:corrbin.CorrbinWarning" for o in openings))


free_mu1 = allowing("the coefficients are not identified", "with mu1 free")
saturated = allowing("a relative risk is on its boundary")
unfinished = allowing("the fit did not converge", "there is no standard error")
lenient = pytest.mark.filterwarnings(*free_mu1.args, *saturated.args, *unfinished.args)


def scored(name):
    """A data set as a frame, with each group's position as Score."""
    frame = binary(name).to_frame()
    return frame.assign(Score=frame.Trt.cat.codes)


def one_per_group(frame):
    return frame.drop_duplicates("Trt").sort_values("Trt")
