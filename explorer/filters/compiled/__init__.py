"""The filters, the smoother, simulation and scores as machine code, with members in vector lanes.

A step is written in Python on ``Lanes``, and ``scan`` runs it over the rows for a whole batch.
"""
