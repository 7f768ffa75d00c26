import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathmod as pm
from pathmod.cli import main
from tests.data.survey import AGREE, INPUTS, MODEL, answers, worded
from tests.support import close, warned


def test_items_are_described_as_by_scipy():
    data = pm.datasets.corp_rep()
    before, found = data.copy(), pm.describe_data(data, pm.datasets.CORP_REP, na_values=-99)
    assert data.equals(before) and not found.warnings
    for name, row in found.table.iterrows():
        x = data[name][data[name] != -99]
        shape = [stats.skew(x, bias=False), stats.kurtosis(x, bias=False)]
        close(row, [len(x), 344 - len(x), np.mean(x), np.std(x, ddof=1), min(x), max(x), *shape])
    assert list(found.table.index) == list(pm.parse(pm.datasets.CORP_REP).manifest)


@pytest.mark.parametrize("with_model", [False, True])
def test_rows_are_flagged_whatever_their_ids(mobi, with_model):
    mobi = mobi[mobi.nunique(axis=1) > 1].drop_duplicates().astype(float).reset_index(drop=True)
    mobi.iloc[3, :4] = mobi.iloc[4, :3] = np.nan
    mobi.iloc[5], mobi.iloc[11] = 7, mobi.iloc[8]
    data = mobi.assign(
        id=range(len(mobi)), edu=mobi.index % 3 + 1, note="fine", when=pd.Timestamp(0)
    ).rename("r{}".format)
    found = pm.describe_data(data, pm.datasets.ECSI if with_model else None)
    flagged = {name: list(data.index[found.rows[name]]) for name in found.rows.columns[1:4]}
    assert flagged == {"many_gaps": ["r3"], "same_answer": ["r5"], "duplicate": ["r11"]}
    assert found.rows["gaps"].sum() == 7 and found.left_out == ("note", "when")[2 * with_model :]
    assert "The same answer throughout: 1 row (r5)" in repr(found)


def test_what_a_fit_would_warn_of(capsys):
    found, said = warned(lambda: pm.describe_data(INPUTS / "summary_total_avg.csv"))
    assert "'Total'" in said and found.table["max"].max() == 5
    assert found.rows["no_respondent"].tolist() == [False] * 60 + [True] * 2
    assert found.rows.dtypes.tolist() == [np.intp, bool, bool, bool, bool]
    assert "na_values=-99" in warned(lambda: pm.describe_data(pm.datasets.corp_rep()))[1]
    constant = pm.describe_data({"a": [1, 1, 1, 1], "b": [1, 2, np.nan, 4]}).table
    assert constant["skewness"].isna().tolist() == [True, False]
    with pytest.raises(pm.DataError, match="give the model too"):
        pm.describe_data(worded(AGREE))
    with pytest.raises(pm.DataError, match="labels="):
        pm.describe_data(worded(AGREE), MODEL)
    assert main(["describe", str(INPUTS / "answers.csv")]) == 0
    assert capsys.readouterr().out.strip() == repr(pm.describe_data(answers()))


@pytest.mark.parametrize("estimator", [pm.sempls, pm.gsca, pm.cbsem])
def test_the_report_has_the_table(tmp_path, estimator):
    data = answers().astype(float)
    data.iloc[0, 0] = np.nan
    fit = warned(lambda: estimator(MODEL, data))[0]
    text = pm.report(tmp_path / "r.md", fit).read_text(encoding="utf-8")
    assert pm.to_markdown(pm.describe_data(data, MODEL).table) in text
    of_matrix = pm.report(tmp_path / "r.md", estimator(MODEL, cov=data.cov(), n=60))
    assert "skewness" not in of_matrix.read_text(encoding="utf-8")
