"""The works that the methods cite, in APA style. Pages stand only where they were checked."""

import unicodedata
from typing import NamedTuple

from pathmod.display.words import Reference, spans_of, words


class Work(NamedTuple):
    authors: str  # "Surname, I.", with semicolons between
    year: int
    entry: str  # a template for ``words``

    @property
    def citation(self) -> str:
        names = [author.partition(",")[0] for author in self.authors.split("; ")]
        several = len(names) > 2 or names[-1] == "et al."
        return f"{f'{names[0]} et al.' if several else ' & '.join(names)}, {self.year}"

    @property
    def reference(self) -> Reference:
        *others, last = self.authors.split("; ")
        names = ", ".join([*others, f"& {last}" if others and last != "et al." else last])
        return Reference.of(spans_of(words(f"{names} ({self.year}). {self.entry}")))


def _article(
    authors: str, year: int, title: str, journal: str, volume: int, more: str = ""
) -> Work:
    """``more`` has the issue in brackets, or the pages, or both."""
    more = more.replace("-", "\N{EN DASH}")
    rest = f", {more}" if more[:1].isdigit() else more
    return Work(authors, year, f"{title}. *{journal}*, *{volume}*{rest}.")


def _chapter(authors: str, title: str, pages: str) -> Work:
    return Work(
        authors,
        2010,
        f"{title}. In V. Esposito Vinzi, W. W. Chin, J. Henseler, & H. Wang (Eds.), *Handbook of "
        f"partial least squares* (pp. {pages.replace('-', chr(0x2013))}). Springer.",
    )


_CSDA = "Computational Statistics & Data Analysis"
_IMDS = "Industrial Management & Data Systems"
_JAMS = "Journal of the Academy of Marketing Science"
_JBR = "Journal of Business Research"
_MBR = "Multivariate Behavioral Research"
_PM = "Psychometrika"

WORKS = {
    "power": _article(
        "Aguirre-Urreta, M.; Rönkkö, M.",
        2015,
        "Sample size determination and statistical power analysis in PLS using R: An annotated "
        "tutorial",
        "Communications of the Association for Information Systems",
        36,
    ),
    "slopes": Work(
        "Aiken, L. S.; West, S. G.",
        1991,
        "*Multiple regression: Testing and interpreting interactions*. Sage.",
    ),
    "regions": _article(
        "Bauer, D. J.; Curran, P. J.",
        2005,
        "Probing interactions in fixed and multilevel regression",
        _MBR,
        40,
    ),
    "pos": _article(
        "Becker, J.-M.; Rai, A.; Ringle, C. M.; Völckner, F.",
        2013,
        "Discovering unobserved heterogeneity in structural equation models to avert validity "
        "threats",
        "MIS Quarterly",
        37,
    ),
    "instruments": Work(
        "Benitez, J.; Henseler, J.; Roldán, J. L.",
        2016,
        "How to address endogeneity in partial least squares path modeling. In *Americas "
        "Conference on Information Systems*.",
    ),
    "bollen_stine": _article(
        "Bollen, K. A.; Stine, R. A.",
        1992,
        "Bootstrapping goodness-of-fit measures in structural equation models",
        "Sociological Methods & Research",
        21,
    ),
    "permutation": _chapter(
        "Chin, W. W.; Dibbern, J.",
        "An introduction to a permutation based procedure for multi-group PLS analysis",
        "171-193",
    ),
    "product_indicators": _article(
        "Chin, W. W.; Marcolin, B. L.; Newsted, P. R.",
        2003,
        "A partial least squares latent variable modeling approach for measuring interaction "
        "effects",
        "Information Systems Research",
        14,
        "(2), 189-217",
    ),
    "f_squared": Work(
        "Cohen, J.",
        1988,
        "*Statistical power analysis for the behavioral sciences* (2nd ed.). Erlbaum.",
    ),
    "em": _article(
        "Dempster, A.; Laird, N.; Rubin, D.",
        1977,
        "Maximum likelihood from incomplete data via the EM algorithm",
        "Journal of the Royal Statistical Society B",
        39,
        "1-38",
    ),
    "consistent": _article(
        "Dijkstra, T. K.; Henseler, J.",
        2015,
        "Consistent and asymptotically normal PLS estimators for linear structural equations",
        _CSDA,
        81,
    ),
    "consistent_products": Work(
        "Dijkstra, T. K.; Schermelleh-Engel, K.",
        2014,
        "Consistent partial least squares for nonlinear structural equation models. "
        "*Psychometrika*. https://doi.org/10.1007/s11336-013-9370-0",
    ),
    "nca": _article(
        "Dul, J.", 2016, "Necessary condition analysis (NCA)", "Organizational Research Methods", 19
    ),
    "bootstrap": Work(
        "Efron, B.; Tibshirani, R. J.", 1993, "*An introduction to the bootstrap*. Chapman & Hall."
    ),
    "foundations": _chapter(
        "Esposito Vinzi, V.; Trinchera, L.; Amato, S.",
        "PLS path modeling: From foundations to recent developments and open issues for model "
        "assessment and improvement",
        "47-82",
    ),
    "rebus": _article(
        "Esposito Vinzi, V.; Trinchera, L.; Squillacciotti, S.; Tenenhaus, M.",
        2008,
        "REBUS-PLS: A response-based procedure for detecting unit segments in PLS path modelling",
        "Applied Stochastic Models in Business and Industry",
        24,
        "439-458",
    ),
    "fornell_larcker": _article(
        "Fornell, C.; Larcker, D. F.",
        1981,
        "Evaluating structural equation models with unobservable variables and measurement error",
        "Journal of Marketing Research",
        18,
    ),
    "gme": Work("Golan, A.; Judge, G.; Miller, D.", 1996, "*Maximum entropy econometrics*. Wiley."),
    "tetrads": _article(
        "Gudergan, S. P.; Ringle, C. M.; Wende, S.; Will, A.",
        2008,
        "Confirmatory tetrad analysis in PLS path modeling",
        _JBR,
        61,
    ),
    "fimix": _article(
        "Hahn, C.; Johnson, M.; Herrmann, A.; Huber, F.",
        2002,
        "Capturing customer heterogeneity using a finite mixture PLS approach",
        "Schmalenbach Business Review",
        54,
        "243-269",
    ),
    "primer": Work(
        "Hair, J. F.; Hult, G. T. M.; Ringle, C. M.; Sarstedt, M.",
        2022,
        "*A primer on partial least squares structural equation modeling* (3rd ed.). Sage.",
    ),
    "hausman": _article(
        "Hausman, J. A.", 1978, "Specification tests in econometrics", "Econometrica", 46
    ),
    "moderated_mediation": _article(
        "Hayes, A. F.", 2015, "An index and test of linear moderated mediation", _MBR, 50
    ),
    "htmt": _article(
        "Henseler, J.; Ringle, C. M.; Sarstedt, M.",
        2015,
        "A new criterion for assessing discriminant validity in variance-based structural "
        "equation modeling",
        _JAMS,
        43,
    ),
    "micom": _article(
        "Henseler, J.; Ringle, C. M.; Sarstedt, M.",
        2016,
        "Testing measurement invariance of composites using partial least squares",
        "International Marketing Review",
        33,
    ),
    "groups": _article(
        "Henseler, J.; Ringle, C. M.; Sinkovics, R. R.",
        2009,
        "The use of partial least squares path modeling in international marketing",
        "Advances in International Marketing",
        20,
        "277-319",
    ),
    "rand": _article(
        "Hubert, L.; Arabie, P.", 1985, "Comparing partitions", "Journal of Classification", 2
    ),
    "hult": _article(
        "Hult, G. T. M.; Hair, J. F.; Proksch, D.; Sarstedt, M.; Pinkwart, A.; Ringle, C. M.",
        2018,
        "Addressing endogeneity in international marketing applications of partial least squares "
        "structural equation modeling",
        "Journal of International Marketing",
        26,
    ),
    "fuzzy": _article(
        "Hwang, H.; DeSarbo, W.; Takane, Y.",
        2007,
        "Fuzzy clusterwise generalized structured component analysis",
        _PM,
        72,
        "181-198",
    ),
    "gsca": _article(
        "Hwang, H.; Takane, Y.", 2004, "Generalized structured component analysis", _PM, 69, "81-99"
    ),
    "stemm": _article(
        "Jedidi, K.; Jagpal, H. S.; DeSarbo, W.",
        1997,
        "STEMM: A general finite mixture structural equation model",
        "Journal of Classification",
        14,
        "23-50",
    ),
    "cbsem": _article(
        "Jöreskog, K. G.",
        1970,
        "A general method for analysis of covariance structures",
        "Biometrika",
        57,
        "239-251",
    ),
    "omnibus": _article(
        "Klesel, M.; Schuberth, F.; Henseler, J.; Niehaves, B.",
        2019,
        "A test for multigroup comparison using partial least squares path modeling",
        "Internet Research",
        29,
    ),
    "cvpat": _article(
        "Liengaard, B. D.; et al.",
        2021,
        "Prediction: Coveted, yet forsaken? Introducing a cross-validated predictive ability test"
        " in partial least squares path modeling",
        "Decision Sciences",
        52,
    ),
    "adjusted": _article(
        "Liengaard, B. D.; Becker, J.-M.; Bennedsen, M.; Heiler, P.; Taylor, L. N.; Ringle, C. M.",
        2025,
        "Dealing with regression models' endogeneity by means of an adjusted estimator for the "
        "Gaussian copula approach",
        _JAMS,
        53,
    ),
    "lohmoller": Work(
        "Lohmöller, J.-B.",
        1989,
        "*Latent variable path modeling with partial least squares*. Physica.",
    ),
    "likelihood_ratio": _article(
        "McLachlan, G. J.",
        1987,
        "On bootstrapping the likelihood ratio test statistic for the number of components in a "
        "normal mixture",
        "Applied Statistics",
        36,
    ),
    "invariance": _article(
        "Meredith, W.",
        1993,
        "Measurement invariance, factor analysis and factorial invariance",
        _PM,
        58,
    ),
    "polychoric": _article(
        "Olsson, U.",
        1979,
        "Maximum likelihood estimation of the polychoric correlation coefficient",
        _PM,
        44,
    ),
    "park_gupta": _article(
        "Park, S.; Gupta, S.",
        2012,
        "Handling endogenous regressors by joint estimation using copulas",
        "Marketing Science",
        31,
    ),
    "reset": _article(
        "Ramsey, J. B.",
        1969,
        "Tests for specification errors in classical linear least-squares regression analysis",
        "Journal of the Royal Statistical Society B",
        31,
    ),
    "necessity": _article(
        "Richter, N. F.; Schubring, S.; Hauff, S.; Ringle, C. M.; Sarstedt, M.",
        2020,
        "When predictors of outcomes are necessary",
        _IMDS,
        120,
    ),
    "ipma": _article(
        "Ringle, C. M.; Sarstedt, M.",
        2016,
        "Gain more insight from your PLS-SEM results: The importance-performance map analysis",
        _IMDS,
        116,
    ),
    "gas": Work(
        "Ringle, C. M.; Schlittgen, R.",
        2007,
        "A genetic algorithm segmentation approach for uncovering and separating groups of data "
        "in PLS path modeling. In *PLS'07: 5th International Symposium on PLS and Related "
        "Methods* (pp. 75\N{EN DASH}78).",
    ),
    "htmt2": _article(
        "Roemer, E.; Schuberth, F.; Henseler, J.",
        2021,
        "HTMT2: An improved criterion for assessing discriminant validity in structural equation "
        "modeling",
        _IMDS,
        121,
    ),
    "scaling": _article(
        "Russolillo, G.",
        2012,
        "Non-metric partial least squares",
        "Electronic Journal of Statistics",
        6,
    ),
    "pathmox": Work(
        "Sanchez, G.; Aluja, T.",
        2006,
        "PATHMOX: A PLS-PM segmentation algorithm. In *Proceedings of KNEMO 2006* (p. 69).",
    ),
    "scaled_difference": _article(
        "Satorra, A.; Bentler, P. M.",
        2001,
        "A scaled difference chi-square test statistic for moment structure analysis",
        _PM,
        66,
    ),
    "selection": _article(
        "Sharma, P. N.; Sarstedt, M.; Shmueli, G.; Kim, K. H.; Thiele, K. O.",
        2019,
        "PLS-based model selection: The role of alternative explanations in information systems "
        "research",
        "Journal of the Association for Information Systems",
        20,
    ),
    "plspredict": _article(
        "Shmueli, G.; Ray, S.; Velasquez Estrada, J. M.; Chatla, S. B.",
        2016,
        "The elephant in the room: Predictive performance of PLS models",
        _JBR,
        69,
    ),
    "pls": _article(
        "Tenenhaus, M.; Esposito Vinzi, V.; Chatelin, Y.-M.; Lauro, C.",
        2005,
        "PLS path modeling",
        _CSDA,
        48,
        "(1), 159-205",
    ),
    "thesis": Work(
        "Trinchera, L.",
        2007,
        "*Unobserved heterogeneity in structural equation models: A new approach to latent class "
        "detection in PLS path modeling* [Doctoral thesis]. University of Naples Federico II.",
    ),
    "wold": Work(
        "Wold, H.",
        1982,
        "Soft modelling: The basic design and some extensions. In K. G. Jöreskog & H. Wold "
        "(Eds.), *Systems under indirect observation* (Vol. 2, pp. 1\N{EN DASH}54). "
        "North-Holland.",
    ),
    "bayes_stemm": _article(
        "Zhu, H.; Lee, S.",
        2001,
        "A Bayesian analysis of finite mixtures in the LISREL model",
        _PM,
        66,
        "133-152",
    ),
}


def _alphabetical(work: Work) -> tuple[str, int]:
    return unicodedata.normalize("NFD", work.authors.casefold()).encode(
        "ascii", "ignore"
    ).decode(), work.year


class Bibliography:
    """Lists what was cited, and nothing else."""

    def __init__(self) -> None:
        self._cited: set[Work] = set()

    def __call__(self, *keys: str) -> str:
        """The citation, in brackets."""
        works = sorted((WORKS[key] for key in keys), key=_alphabetical)
        self._cited.update(works)
        return f"({'; '.join(work.citation for work in works)})"

    @property
    def references(self) -> tuple[Reference, ...]:
        return tuple(work.reference for work in sorted(self._cited, key=_alphabetical))
