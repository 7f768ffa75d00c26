"""Two example surveys and their models. NOTICE.md in this folder gives origin and credit."""

from importlib import resources

import pandas as pd

__all__ = ["CORP_REP", "ECSI", "corp_rep", "mobi"]

ECSI = """\
Image =~ IMAG1 + IMAG2 + IMAG3 + IMAG4 + IMAG5
Expectation =~ CUEX1 + CUEX2 + CUEX3
Quality =~ PERQ1 + PERQ2 + PERQ3 + PERQ4 + PERQ5 + PERQ6 + PERQ7
Value =~ PERV1 + PERV2
Satisfaction =~ CUSA1 + CUSA2 + CUSA3
Complaints =~ CUSCO
Loyalty =~ CUSL1 + CUSL2 + CUSL3

Expectation ~ Image
Quality ~ Expectation
Value ~ Expectation + Quality
Satisfaction ~ Image + Expectation + Quality + Value
Complaints ~ Satisfaction
Loyalty ~ Image + Satisfaction + Complaints
"""

CORP_REP = """\
QUAL <~ qual_1 + qual_2 + qual_3 + qual_4 + qual_5 + qual_6 + qual_7 + qual_8
PERF <~ perf_1 + perf_2 + perf_3 + perf_4 + perf_5
CSOR <~ csor_1 + csor_2 + csor_3 + csor_4 + csor_5
ATTR <~ attr_1 + attr_2 + attr_3
COMP =~ comp_1 + comp_2 + comp_3
LIKE =~ like_1 + like_2 + like_3
CUSA =~ cusa
CUSL =~ cusl_1 + cusl_2 + cusl_3

COMP ~ QUAL + PERF + CSOR + ATTR
LIKE ~ QUAL + PERF + CSOR + ATTR
CUSA ~ COMP + LIKE
CUSL ~ COMP + LIKE + CUSA
"""


def _load(name: str) -> pd.DataFrame:
    with (resources.files(__name__) / name).open("rb") as file:
        return pd.read_csv(file)


def mobi() -> pd.DataFrame:
    """250 mobile-phone customers on 24 ten-point items (Tenenhaus et al. 2005), for ``ECSI``."""
    return _load("mobi.csv")


def corp_rep() -> pd.DataFrame:
    """344 ratings of corporate reputation (Hair et al.), for ``CORP_REP``.

    The file is as published: -99 means no answer, so fit it with ``na_values=-99``.
    """
    return _load("corp_rep.csv")
