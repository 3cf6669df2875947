import json
import pickle
import re
import sys

import pytest

import corrbin as cb
from corrbin import lca
from tests.support import binary, litters, multinomial, random_study

QUICK = {"permutations": 99, "resamples": 39, "rng": 4}


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_the_analysis_is_the_separate_functions_with_its_seed():
    data = binary("cb_trend")
    result = cb.analyze(data, **QUICK)
    assert result.trend_tests["SO"].p_val == cb.so_trend_test(data, 99, rng=4).p_val
    assert result.trend_tests["GEE"].statistic == cb.gee_trend_test(data).statistic
    assert (
        result.benchmark_dose.bmdl
        == cb.benchmark_dose(result.dose_response, "Dose", R=39, rng=4).bmdl
    )
    assert (
        "Every test finds an increasing trend" in result.conclusion
        and "is 100." in result.conclusion
    )
    drawn = cb.analyze(data, permutations=99, resamples=39)
    assert drawn.to_dict() == cb.analyze(data, **{**QUICK, "rng": drawn.seed}).to_dict()


@pytest.mark.parametrize("name", ["shelltox", "egde", "eg_malformed"])
def test_reports_on_published_studies(name):
    result = cb.analyze(binary(name), doses=[0, 1, 2, 3] if name == "shelltox" else None, **QUICK)
    page = result.to_html()
    assert not result.errors and result.benchmark_dose.bmdl < result.benchmark_dose.bmd
    assert page.count("data:image/svg+xml") == 4 and not re.search(r'(src|href)="(?!data:|#)', page)
    places = [
        page.index(word)
        for word in ("Conclusion", "<table", "<img", ">Warnings<", ">Methods<", "SHA-256")
    ]
    assert places == sorted(places)


def test_a_poor_curve_is_reported():
    result = cb.analyze(binary("cb_umbrella"), doses=[0, 1, 2, 3, 4], **QUICK)
    assert any("fits the groups' rates poorly" in text for text in result.warnings)


def test_group_numbers_are_not_taken_for_doses():
    assert cb.analyze(binary("cb_umbrella"), **QUICK).dose_response is None


def test_one_failure_does_not_lose_the_rest():
    result = cb.analyze(litters([(5, 0), (6, 0)], [(5, 2), (7, 1)]), **QUICK)
    tests = strict(result.to_json())["trend_tests"]
    assert tests["GEE"]["p_val"] is None and "infinite" in tests["GEE"]["error"]
    assert tests["RS"]["p_val"] < 1 and tests["SO"]["p_val"] < 1
    assert "Not computed: GEE" in repr(result) and "min_deff=1" in repr(result)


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
def test_awkward_studies_get_an_answer_or_a_reason(data):
    doses = [10.0 * g for g in range(len(data.levels))] if len(data.levels) > 1 else None
    result = cb.analyze(data, doses=doses, permutations=16, resamples=19, rng=0)
    for test in strict(result.to_json())["trend_tests"].values():
        assert test.get("error") or 0 <= test["p_val"] <= 1
    assert result.conclusion in repr(result).replace("\n", " ") and "Conclusion" in result.to_html()


def test_a_multinomial_study():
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


def test_labels_stay_text_in_the_page_and_the_notebook():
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
    for page in (result.to_html(), result._repr_html_(), result.studies[nasty]._repr_html_()):
        assert "<script" not in page and "&lt;script&gt;" in page
    assert "{{ 7*7 }}" in result.to_html() and "\x1b" not in repr(result.studies[nasty])


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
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
