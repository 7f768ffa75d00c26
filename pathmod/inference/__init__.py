"""Standard errors, intervals and tests for a fit."""
