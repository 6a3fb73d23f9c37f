"""Many draws of one random config, solved in batches into one file.

`load` reads the config, and `plan` works out what all members share. `runner` then gets the file:
`files` judges those that the folder holds, `assembly` collects the members in a draft, and
`batches` has the missing ones computed. In a worker, a task of `tasks` solves each `member`.
"""
