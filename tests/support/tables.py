"""Compares the tables of pilots who should fly alike under different names."""


def unnamed(results):
    """The table of a run, without the columns that name its pilots."""
    return results.table.drop(columns=["pilot_0", "pilot_1"])
