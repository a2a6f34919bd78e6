"""The Lowestoft and tidy layouts of data at age, which SAM and cod growth share."""
