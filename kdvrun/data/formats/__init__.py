"""The readers of each format of data file.

A binary format yields named arrays, from which `variables` picks u and its axis. Text and workbooks
go through `texttable`, which builds on `dialect`, `rows`, `header`, `time_columns` and `cells`.
Both ways choose by the rules in `columns` and `names`.
"""
