"""The proportional-allocation (Kelly) double auction (Faqiry and Das 2016)."""
