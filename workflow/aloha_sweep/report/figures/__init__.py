"""Drawing a description.

series   its numbers: lines from the analysis, markers from the simulation
jumps    where a line must break or turn
curves   those on matplotlib's axes, with a legend
extras   what some shipped figures add
canvas   a page for a journal, and its files
"""
