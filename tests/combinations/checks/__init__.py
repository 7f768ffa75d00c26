"""For each analysis, a check of its numbers on any kind of fit, from fresh fits and formulas."""

from tests.combinations.checks import fitting, groups, inference, prediction, robustness, segments

CHECKS = {
    name.removeprefix("check_"): check
    for module in (fitting, groups, inference, prediction, robustness, segments)
    for name, check in vars(module).items()
    if name.startswith("check_")
}
