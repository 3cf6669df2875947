import base64
import json
import pickle
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import corrbin as cb
from corrbin import lca
from corrbin.report import page
from tests.support import FIXTURES, binary, litters, multinomial, random_study, reads_pickles

QUICK = {"permutations": 99, "rng": 4}


@pytest.fixture
def no_drawing(monkeypatch):
    """For tests of a page's text: each figure takes longer than the whole analysis."""
    monkeypatch.setattr(page, "_svg", lambda figure: "")


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_the_analysis_is_the_separate_functions_with_its_seed():
    data = binary("cb_trend")
    result = cb.analyze(data, **QUICK)
    assert result.trend_tests["GEE"].statistic == cb.gee_trend_test(data).statistic
    for name, test in result.permutation_tests.items():
        alone = cb.trend_test(data, name, True, 99, rng=4)
        np.testing.assert_array_equal(test.null_distribution, alone.null_distribution)
    assert result.nostasot.p.equals(cb.nostasot(data, "QS", True, 99, corrected=True, rng=4).p)
    assert result.pairwise.table.equals(cb.pairwise_test(data, "QS", R=99, rng=4).table)
    dose = cb.benchmark_dose(cb.fit_dose_response(data, likelihood="quasi"))
    assert result.benchmark_dose.to_dict() == dose.to_dict()
    assert not result.remarks()
    drawn = cb.analyze(data, permutations=99)
    assert drawn.to_dict() == cb.analyze(data, **drawn.options, rng=drawn.seed).to_dict()


def test_options_bring_back_the_rao_scott_test_and_the_empirical_likelihood():
    data = binary("cb_trend")
    result = cb.analyze(data, nostasot_test="RS", likelihood="empirical", **QUICK)
    assert result.nostasot.p.equals(cb.nostasot(data, "RS", True, 99, corrected=True, rng=4).p)
    assert result.pairwise.table.equals(cb.pairwise_test(data, R=99, rng=4).table)
    assert result.benchmark_dose.bmdl == cb.benchmark_dose(cb.fit_dose_response(data)).bmdl


def test_the_deciding_test_alone_decides_alike():
    data = binary("cb_trend")
    whole, alone = cb.analyze(data, **QUICK), cb.analyze(data, other_tests=False, **QUICK)
    assert list(alone.permutation_tests) == ["QS"] and alone.mc_test is None
    assert alone.conclusion == whole.conclusion


def test_the_asymptotic_p_values_keep_their_keys_and_can_decide():
    data = binary("cb_trend")
    default, as_in_r = (cb.analyze(data, asymptotic=way, **QUICK) for way in (False, True))
    steps = cb.nostasot(data)
    assert as_in_r.nostasot.p.equals(steps.p) and as_in_r.nostasot.nostasot == steps.nostasot
    p_val = cb.rs_trend_test(data).p_val
    for found, deciding in ((default.to_dict(), 0.01), (as_in_r.to_dict(), p_val)):
        assert found["trend_tests"]["RS"]["p_val"] == p_val and found["trend"]["p_val"] == deciding
        assert found["nostasot"]["p"] == as_in_r.to_dict()["nostasot"]["p_deciding"]


def test_the_group_table():
    groups = cb.analyze(litters([(10, 0), (4, 1), (4, 1), (2, 1)], [(5, 5)]), **QUICK).groups
    assert groups.iloc[0].tolist() == pytest.approx([4, 20, 3, 0.15, 3, 0.25, (0.125 / 3) ** 0.5])
    assert np.isnan(groups["Litter SD"][1])


def test_resamples_select_the_bootstrap_and_0_leaves_the_dose_out():
    data = binary("cb_trend")
    result = cb.analyze(data, resamples=39, **QUICK)
    expected = cb.benchmark_dose(result.dose_response, "Dose", R=39, rng=4)
    assert result.benchmark_dose.bmdl == expected.bmdl and result.dose_curves is None
    assert any("often too high" in text for text in result.warnings)
    # Without the bootstrap, the same regression is there for programs that use it.
    assert cb.analyze(data, **QUICK).dose_response.coefficients.equals(
        result.dose_response.coefficients
    )
    none = cb.analyze(data, resamples=0, **QUICK)
    assert none.dose_response is none.benchmark_dose is none.to_dict()["benchmark_dose"] is None


def test_the_curves_the_likelihood_and_the_doses_can_be_chosen():
    data, how = binary("cb_trend"), {"curves": "loglog", "likelihood": "beta"}
    doses = pd.Series([0.0, 1, 2, 5], data.levels)
    found = cb.analyze(data, doses=doses[::-1], bmr=0.1, **how, **QUICK).to_dict()["benchmark_dose"]
    expected = cb.benchmark_dose(cb.fit_dose_response(data, doses.to_numpy(), **how), bmr=0.1)
    assert (found["bmdl"], found["bmdu"]) == (expected.bmdl, expected.bmdu)
    assert [row["curve"] for row in found["curves"]] == ["loglogistic"]


@pytest.mark.parametrize(
    "options",
    [
        {"nostasot_test": "Armitage"},
        {"curves": ["probit"]},
        {"likelihood": "normal"},
        {"bmd_method": "bootstrap", "curves": "hill"},
        {"resamples": 5},
        {"doses": [0, 1]},
        {"alternative": "sideways"},
        {"control": "placebo"},
        {"control": 0, "positive_control": 0},
        {"assume_deff": 1, "nostasot_test": "RS"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(cb.ArgumentError):
        cb.analyze(binary("cb_trend"), **QUICK, **options)


@pytest.mark.parametrize("name", ["shelltox", "egde", "eg_malformed"])
def test_reports_on_published_studies(name, no_drawing):
    result = cb.analyze(binary(name), doses=[0, 1, 2, 3] if name == "shelltox" else None, **QUICK)
    html, dose = result.to_html(), result.benchmark_dose
    assert not result.errors and dose.bmdl < dose.bmd < dose.bmdu
    assert html.count("data:image/svg+xml") == 4 and not re.search(r'(src|href)="(?!data:|#)', html)
    words = ("Conclusion", "<img", "<table", "Weibull", ">Warnings<", ">Methods<", "SHA-256")
    places = list(map(html.index, words))
    assert places == sorted(places)


def test_the_page_holds_its_figures():
    html = cb.analyze(litters([(5, 1), (4, 2)]), **QUICK).to_html()
    (image,) = re.findall(r"base64,([^\"]+)", html)
    assert b">Proportion affected<" in base64.b64decode(image)


def test_each_thread_keeps_its_own_warnings():
    silent = litters([(5, 0), (6, 0), (7, 0)], [(5, 2), (7, 1), (4, 3)])
    tables = [silent, cb.load_example()] * 6
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda data: cb.analyze(data, permutations=19, rng=0), tables))
    alone = [cb.analyze(data, permutations=19, rng=0) for data in tables[:2]]
    assert alone[0].notes and not alone[1].notes
    assert [result.to_json() for result in results] == [result.to_json() for result in alone] * 6


@reads_pickles
def test_the_analyses_of_the_first_release_open_whole(no_drawing):
    def check(old, new):
        if isinstance(old, dict):
            for key in old.keys() - {"conclusion", "version"}:
                check(old[key], new[key])
        elif isinstance(old, list):
            for pair in zip(old, new, strict=True):
                check(*pair)
        else:
            assert old == new

    path = FIXTURES / "report" / "released_analyses"
    result = pickle.loads(path.with_suffix(".pickle").read_bytes())
    check(strict(path.with_suffix(".json").read_text("utf-8")), strict(result.to_json()))
    first = result.studies["reference"]
    assert first.pairwise is None and first.dose_response.predict({"Dose": [0]}).iloc[0] < 0.1
    assert "asymptotic test" in repr(result) and result.to_html().count("<strong>Conclusion") == 6
    assert len(result.to_frame()) == 4 and repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize("resamples", [None, 19])
def test_a_poor_curve_is_reported(resamples):
    result = cb.analyze(binary("cb_umbrella"), doses=range(5), resamples=resamples, **QUICK)
    assert any("fits the groups' rates poorly" in text for text in result.warnings)


def test_group_numbers_are_not_taken_for_doses():
    assert cb.analyze(binary("cb_umbrella"), **QUICK).dose_response is None


def test_one_failure_does_not_lose_the_rest(no_drawing):
    result = cb.analyze(litters([(5, 0), (6, 0)], [(5, 2), (7, 1)]), **QUICK)
    tests = strict(result.to_json())["trend_tests"]
    assert tests["GEE"]["p_val"] is None and "infinite" in tests["GEE"]["error"]
    assert tests["RS"]["p_val"] < 1 and tests["SO"]["p_val"] < 1
    assert "Not computed" not in repr(result)  # neither test decides
    assert "Not computed: GEE" in result.to_html() and "min_deff=1" in result.to_html()


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [
        litters([(5, 1), (4, 2)]),
        litters([(5, 1)], [(5, 2), (7, 1), (3, 0)]),
        litters([(5, 1), (5, 0)], [(5, 2), (5, 4)]),
        random_study(3, 1, 10),
        litters([(5, 0), (3, 0)], [(5, 0), (4, 0)]),
        litters([(5, 5), (3, 3)], [(5, 5), (4, 4)]),
        random_study(10, 40, 8),
        random_study(2, 104, 5),
        random_study(2, 5000, 5),
    ],
    ids=[
        "one group",
        "one cluster",
        "equal sizes",
        "sizes 1",
        "none",
        "all",
        "10 by 40",
        "104",
        "5000",
    ],
)
def test_awkward_studies_get_an_answer_or_a_reason(data, monkeypatch):
    def draw_only(figure):  # laying a figure out takes far longer than drawing it
        figure.draw(Figure().subplots(figure.panels, figure.panels))
        return ""

    monkeypatch.setattr(page, "_svg", draw_only)
    doses = [10.0 * g for g in range(len(data.levels))] if len(data.levels) > 1 else None
    result = cb.analyze(data, doses=doses, permutations=16, rng=0)
    for test in strict(result.to_json())["trend_tests"].values():
        assert test.get("error") or 0 <= test["p_val"] <= 1
    assert result.conclusion in repr(result).replace("\n", " ") and "Conclusion" in result.to_html()


def test_a_multinomial_study(no_drawing):
    data = multinomial("cm_three")
    result = cb.analyze(data, **QUICK)
    joint = cb.jointprobs(data, "mc")
    assert result.probabilities["10"].tolist() == pytest.approx(cb.uniprobs(joint)[10])
    assert result.correlations["10"].tolist() == pytest.approx(
        cb.multi_corr(joint)[10].ravel()[[0, 1, 3]]
    )
    assert result.to_frame()["RS p"][1] == cb.rs_trend_test(data.to_cbdata(2)).p_val
    assert list(strict(result.to_json())["outcomes"]) == list(data.categories)
    assert result.to_html().count("<strong>Conclusion") == 4


def test_labels_stay_text_in_the_page_and_the_notebook(no_drawing):
    nasty = "<script>alert(1)</script>"
    frame = binary("cb_null").to_frame()
    data = cb.CBData(
        frame.assign(Trt=frame.Trt.cat.rename_categories([nasty, "{{ 7*7 }}", "\x1b[2J雌"])),
        1,
        2,
        3,
        4,
    )
    result = cb.analyze({nasty: data}, **QUICK)
    for html in (result.to_html(), result._repr_html_(), result.studies[nasty]._repr_html_()):
        assert "<script" not in html and "&lt;script&gt;" in html
    assert "{{ 7*7 }}" in result.to_html() and "\x1b" not in repr(result.studies[nasty])


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, no_drawing):
    result, path = cb.analyze(binary("cb_umbrella"), **QUICK), tmp_path / "study.html"
    path.write_text("old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(cb.DataError, match="No space"):
        result.write_report(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(cb.MissingDependencyError, match=r'pip install ".\[plot\]"'):
        cb.analyze(binary("cb_umbrella"), **QUICK).to_html()


def test_results_print_and_survive_pickling():
    data, counts = binary("cb_null"), multinomial("cm_three")
    whole = cb.analyze(binary("cb_trend"), **QUICK)
    results = [
        data,
        counts,
        whole,
        whole.mc_test,
        whole.nostasot,
        whole.pairwise,
        whole.dose_curves,
        whole.dose_response,
        whole.benchmark_dose,
        *whole.trend_tests.values(),
        cb.so_mc_est(data),
        cb.so_lrt(data),
        cb.jointprobs(counts),
        cb.trend_sample_size(5, [0.1, 0.6], 0.1, n_sim=50, rng=0),
        cb.trend_power(data, 0.3, 0.1, n_sim=9, rng=0),
        lca.model_select(lca.load_example(), "normal", K_vec=[2]),
    ]
    for result in results:
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result) and "<table" in copy._repr_html_()
