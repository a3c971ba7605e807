"""Drawing a figure from its description, which is a `Chart`.

These decide what is shown. They need no matplotlib, and the report's explorer uses them too:

series    the numbers: lines from the analysis, markers from the simulation
jumps     where a line breaks, because the optimum jumps
scales    linear or log axes, their limits, and their ticks
style     colours, dashes and markers
captions  the sentences that explain a figure

These draw it:

curves    the lines, markers and edge marks of one chart
extras    what some shipped figures add, and the colour map; `descriptions` has their terms
ticks     tick labels that do not overlap
frame     the axes' scales, labels and legend, for all the charts on them
canvas    a page for a journal, and its files
"""
