"""Read gauge records as agencies publish them, with the same steps for every format.

`blocks` finds the data in a file by their content. `roles` identifies each column, using `words`
and the catalogue in `agencies`. `layouts` converts every layout to the long table of
`gauges.readings`, and `observations` does so for all the files of a recipe.
"""
