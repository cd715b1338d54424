"""Read gauge records as agencies publish them, on one path.

`blocks` finds the data in a file by their content. `roles` tells what each column is, by `words`
and by the catalogue in `agencies`. `layouts` brings every layout to the long table of
`gauges.readings`, and `observations` does so for all the files of a recipe.
"""
