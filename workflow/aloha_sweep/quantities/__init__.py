"""The questions: one file for each quantity, which `registry` finds.

A file has its variables, what they need, their computation, cost, default figures and tables, and
its public functions. Every run imports all of them, so they load numerical code only when called.
"""
