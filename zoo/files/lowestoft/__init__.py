"""The layouts of data at age that SAM and cod growth share: Lowestoft, wide and tidy tables."""
