"""Kernels that are kept for their draws: a seed must give what it gave in every release.

They serve a fixed q0 and backoff, under the built-in channels and the four first rules.
`engine.released_kernel` alone decides when one runs. Nothing new belongs here.
"""
