"""Rows that are no respondents."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pathmod as pm
from benchmarks.clean_tables import clean_table
from pathmod.data.summary_rows import summary_rows
from tests.data.survey import INPUTS, MODEL, RIGHT, answers, outcome, saved
from tests.support import close, same_fit, warned
from tests.test_properties import seeded


def with_rows(table, statistics, labels=None, on_top=False, decimals=3):
    """``labels`` go into a column of ids."""
    added = table.agg(statistics).round(decimals)
    if labels:
        table = table.assign(id=range(1, len(table) + 1))[["id", *table]]
        added = added.assign(id=labels)[list(table)]
    return pd.concat([added, table] if on_top else [table, added], ignore_index=True)


@pytest.mark.parametrize(
    ("file", "named"),
    [
        ("summary_total_avg.csv", "rows 60 ('Total') and 61 ('Avg')"),
        ("summary_indonesian.xlsx", "rows 60 ('Jumlah') and 61 ('Rata-rata')"),
        ("summary_kurtosis.xlsx", "62 ('Skewness') and 63 ('Kurtosis')"),
        ("summary_unlabelled.csv", "(means and standard deviations) stand in rows 60 and 61"),
        ("summary_frequencies.xlsx", "(frequencies) stand in rows 60 ('Strongly disagree'), 61"),
        ("summary_on_top.csv", "row 0 ('Total')"),
    ],
)
def test_summaries_are_named_and_left_out(file, named):
    found, said = outcome(INPUTS / file)
    assert found == RIGHT and named in said
    table, said = warned(lambda: pm.read_data(INPUTS / file))
    assert named in said and len(table) > 60 and outcome(table)[0] == RIGHT
    by_pandas = (pd.read_excel if file.endswith("xlsx") else pd.read_csv)(INPUTS / file)
    found, said = outcome(by_pandas, missing="mean")
    assert found == RIGHT and "no respondent" in said


STATISTICS = ["sum", "mean", "std", "var", "count", "min", "max", "median", "skew", "kurt", "sem"]
TEXT = st.text(st.characters(categories=["L", "N", "P", "Zs"]), min_size=1, max_size=12)
WORDS = st.text(st.characters(categories=["Lo", "Lu"]), min_size=9, max_size=12)
CELLS = [
    ["1,200", "950", "2,400"],
    ["1,3", "2", "1,2,4"],
    ["3,5", "0,25", "7"],
    ["1.234", "12", ""],
    ["Agree", 'said "no"; twice,\nor more', "n/a"],
    ["2024-03-01", "#DIV/0!", "TRUE"],
    [-99, 1e300, 0.5],
]


@seeded(40)
@given(
    st.sampled_from(["sum", "mean", "std"]),
    st.lists(st.sampled_from(STATISTICS), max_size=4, unique=True),
    st.lists(WORDS, min_size=5, max_size=5),
    st.dictionaries(TEXT, st.sampled_from(CELLS), max_size=3),
    st.sampled_from([",", ";", "\t", "xlsx"]),
    st.randoms(use_true_random=False),
)
def test_unused_columns_sheets_and_summary_rows_change_no_fit(
    tmp_path_factory, telling, others, labels, unused, form, random
):
    clean = answers().assign(Q1=lambda x: x.Q1 + x.index % 3 / 4)
    statistics = random.sample(chosen := sorted({telling, *others}), len(chosen))
    table = with_rows(clean, statistics, labels[: len(statistics)], on_top=random.random() < 0.3)
    for name, cells in unused.items():
        table.insert(
            random.randint(1, table.shape[1]), f"x{name}", random.choices(cells, k=len(table))
        )
    path = tmp_path_factory.mktemp("saved") / ("data.xlsx" if form == "xlsx" else "data.csv")
    if form == "xlsx":
        sheets = [("Data", table), ("Summary", clean.describe()), ("Correlations", clean.corr())]
        with pd.ExcelWriter(path) as book:
            for title, sheet in random.sample([*sheets, ("Notes", pd.DataFrame(CELLS))], 4):
                sheet.to_excel(book, sheet_name=title, index=title != "Data")
    else:
        table.to_csv(path, sep=form, index=False)
    fit, said = warned(lambda: pm.sempls(MODEL, path))
    assert fit.N == 60 and "no respondent" in said
    close(fit.path_coefficients, pm.sempls(MODEL, clean).path_coefficients, 1e-12)


@pytest.mark.parametrize("seed", range(26))
def test_statistics_of_any_kind_of_data_are_found_at_both_ends(seed):
    model, table = clean_table(seed)
    both = pd.concat([table.agg(["sum"]), with_rows(table, ["min", "mean", "std"], decimals=5)])
    clean, summed = (warned(lambda x=x: pm.sempls(model, x))[0] for x in (table, both))
    close(summed.path_coefficients, clean.path_coefficients, 1e-12)


def test_clean_tables_draw_no_warning(mobi):
    tables = [clean_table(seed)[1] for seed in range(200)]
    found = [summary_rows(x.to_numpy(dtype=float).T, x) for x in tables]
    assert sum(len(x.certain) + len(x.doubtful) > 0 for x in found) <= 2
    assert not pm.sempls(pm.datasets.ECSI, mobi).warnings
    options = {"na_values": -99, "missing": "mean"}
    assert not pm.sempls(pm.datasets.CORP_REP, pm.datasets.corp_rep(), **options).warnings


@pytest.mark.parametrize("last", [[1] * 6, [5] * 6, [3] * 6])
def test_a_respondent_who_looks_like_a_statistic_stays(last):
    table = answers()
    table.iloc[-1] = last
    assert outcome(with_rows(table, ["sum", "mean"], ["Σ", "Ø"]))[0] == outcome(table)[0]
    assert outcome(with_rows(table, ["mean"]))[0] == outcome(table)[0]


def test_what_only_looks_odd_is_kept_and_named():
    stale = pd.concat([answers(), answers().head(20).agg(["sum"])], ignore_index=True)
    (rows, _), said = outcome(stale)
    assert rows == 61 and "row 60 look like totals" in said
    (rows, _), said = outcome(with_rows(answers(), ["median"], ["Mediana"]))
    assert rows == 61 and "row 60 ('Mediana') look like totals" in said
    halves = [with_rows(x, ["sum"]) for x in (answers()[:15], answers()[15:])]
    table = pd.concat([*halves, answers().agg(["sum"])], ignore_index=True)
    (rows, _), said = outcome(table)
    assert rows >= 60 and all(str(row) in said for row in (15, 61, 62))


def test_a_label_in_a_column_of_the_model(tmp_path):
    table = with_rows(answers(), ["sum", "mean"]).astype(object)
    table.iloc[60:, 0] = ["Razem", "Średnia"]
    assert outcome(table)[0] == outcome(saved(table, tmp_path))[0] == RIGHT


def test_every_analysis_sees_the_respondents_alone():
    clean = answers().assign(w=np.arange(60) % 3 + 1, side=[*"ab"] * 30)
    clean.iloc[5, 1] = np.nan
    table = pd.concat([clean.iloc[:, :6].agg(["sum"]).assign(w="Total"), clean])
    for estimator in (pm.cbsem, pm.gsca):
        fits = [warned(lambda x=x, f=estimator: f(MODEL, x))[0] for x in (table, clean)]
        close(fits[0].path_coefficients, fits[1].path_coefficients)
    fit, same = (warned(lambda x=x: pm.sempls(MODEL, x, weights="w"))[0] for x in (table, clean))
    same_fit(fit, same)
    assert fit.incomplete == [5] and fit.factor_scores.index.equals(same.factor_scores.index)
    tests = (pm.compare_groups(x, "side", permutations=20, seed=1).table for x in (fit, same))
    pd.testing.assert_frame_equal(*tests)
    assert "no respondent" in repr(fit.summary())


def test_a_matrix_is_refused_and_the_advice_works(tmp_path):
    for matrix in (INPUTS / "matrix_rowtype.csv", answers().corr().reset_index(), answers().cov()):
        with pytest.raises(pm.DataError, match="Pass a matrix as cov="):
            pm.sempls(MODEL, matrix)
        close(pm.sempls(MODEL, cov=matrix, n=60).path_coefficients.iloc[0, 1], RIGHT[1], 5e-4)
    raw = pm.sempls(MODEL, cov=INPUTS / "matrix_rowtype.csv", n=60, scaled=False)
    close(raw.outer_weights, pm.sempls(MODEL, answers(), scaled=False).outer_weights, 2e-3)


@pytest.mark.parametrize("parts", [1, 4, 30])
def test_a_dask_table_warns_like_pandas(parts):
    nine = answers()
    nine.iloc[50, 0] = 9
    found, said = outcome(dd.from_pandas(nine, parts))
    assert (found, said) == outcome(nine) and "na_values=9" in said
    assert outcome(dd.from_pandas(nine.tail(45), parts))[1] == outcome(nine.tail(45))[1] == ""
    summed = dd.from_pandas(with_rows(answers(), ["sum", "mean"]), parts)
    assert "rows 60 and 61 look" in outcome(summed)[1]


@pytest.mark.parametrize("spread", [lambda x: x * 20 - x.index.values[:, None] % 17, np.sqrt])
def test_totals_that_no_longer_add_up(spread):
    clean = spread(answers() + (spread is np.sqrt) * np.arange(360).reshape(60, 6) % 7 / 7)
    labels = ["Total", "Avg", "Median", "SD", "Min"]
    table = with_rows(clean, ["sum", "mean", "median", "std", "min"], labels).drop(index=5)
    (rows, path), said = outcome(table)
    assert abs(path - outcome(clean.drop(index=5))[0][1]) < 0.01 and rows == 59, said
    waves = pd.concat([with_rows(x, ["sum"]) for x in (clean[:30], clean[30:])], ignore_index=True)
    assert all(str(row) in outcome(waves)[1] for row in (30, 61))


def test_extremes_among_ids_that_are_text(tmp_path):
    table = with_rows(answers(), ["min", "max", "mean"], ["Lowest", "Highest", "Mean"])
    table["id"] = [f"R{x}" for x in range(60)] + table["id"].tolist()[60:]
    for data in (table[:62], table[:62].set_index("id"), saved(table, tmp_path)):
        assert outcome(data)[0] == RIGHT


@pytest.mark.parametrize("age", ["65+", "prefer not to say"])
def test_text_in_another_column_costs_no_respondent(age):
    table = answers().astype(float).assign(age="30")
    table.iloc[50, :6], table.iloc[-1, :6] = 2.5, [*table.iloc[:59, :5].mean(), 3]
    table.iloc[50, 6] = age
    assert outcome(table)[0][0] == outcome(table[["age", *answers()]])[0][0] == 60


def test_sorted_amounts_and_mostly_zeros_lose_no_row():
    rng, warnings = np.random.default_rng(3), 0
    for _ in range(50):
        amounts = np.rint(np.exp(2 * rng.normal(size=(100, 1)) + rng.normal(4, 0.5, (100, 6))))
        zeros = np.round((rng.random((100, 1)) < 0.08) * rng.gamma(2, 2, (100, 4)), 1)
        for values in (amounts[np.argsort(-amounts[:, 0])], zeros):
            found = summary_rows(values.T, pd.DataFrame(values))
            assert not len(found.certain)
            warnings += bool(len(found.doubtful))
    assert warnings <= 3
