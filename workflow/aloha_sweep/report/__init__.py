"""Tables, figures and the page, from cubes alone.

Reading a cube:

results          a cube and the simulation beside it
meaning          what kind of number a variable is, and why a cell has none
edits            whether a user has changed the values
words            names, symbols and numbers as readers see them
axis_values      the value that stands for an axis that is not drawn

Choosing what to make, which needs only the axes:

shipped          the figures and tables that are designed for particular variables
topics           figures of what a sweep varies beyond the paper
defaults         a figure and a table for any other variable
catalogue        all the figures of a sweep
products         all its files

Making them:

build            a sweep's files
plotting         the public function `plot`; the package `figures` draws
tables           a sweep's tables; `tidy`, `latex` and `matlab` are the formats
page             report.html, from `sections`, `headlines`, `page_tables`, `optimum_summary`,
                 `disagreement` and `explorer`
stored_sweep     the sweep file that gives these results again
output           writing to a path that the user named
"""
