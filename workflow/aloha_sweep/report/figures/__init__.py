"""Drawing a description.

series   its numbers: lines from the analysis, markers from the simulation
jumps    where a line must break or turn
gaps     marks for cells that hold no plain number
curves   those on matplotlib's axes, with a legend
extras   what some shipped figures add
canvas   a page for a journal, and its files
"""
