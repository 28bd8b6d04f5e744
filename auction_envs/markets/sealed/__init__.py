"""The single-shot double auction with the average clearing price rule (Ghosh et al. 2020, section 4)."""
