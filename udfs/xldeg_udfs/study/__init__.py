"""A study: one table, what each of its columns is, and the inputs of the tasks that are run on it.

`tasks` and `model` know no workbook. The other modules keep a study in one, whatever the host.
"""
