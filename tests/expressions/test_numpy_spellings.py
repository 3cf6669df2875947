"""numpy's functions of several columns give in a formula what numpy gives."""

import numpy as np
import pytest

import corrbin as cb

STUDY = cb.load_example().to_frame().astype({"Trt": float}).rename(columns={"Trt": "x"})
LEFT = "cbind(NResp, ClusterSize - NResp) ~ "


@pytest.mark.slow
@pytest.mark.parametrize(
    "term",
    [
        "np.select([x > 100, x > 10], [2, 1], -1)",
        "np.select([x > 100, x > 10], [x / 2, ClusterSize])",
        "np.cumsum(x)",
        "np.int32(x / 10)",
    ],
)
def test_a_term_equals_the_column_that_numpy_computes(term):
    column = eval(term, {"np": np, **STUDY})
    found, expected = cb.spglm(LEFT + term, STUDY), cb.spglm(LEFT + "z", STUDY.assign(z=column))
    np.testing.assert_allclose(found.params, expected.params, rtol=1e-12)


def test_mixed_choices_are_refused():
    with pytest.raises(cb.ArgumentError, match="use ifelse"):
        cb.spglm(LEFT + "np.select([x > 100, x > 10], [x, 1])", STUDY)
