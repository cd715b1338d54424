"""Read inputs.

`sources` joins the files of one input, and the other modules read one format each.
"""
