"""A file per format of data. Each gives a text table or named variables, and so two columns."""
