"""Trains a refinement policy by reinforcement learning, for `numa train`.

This package is internal, and needs the optional dependencies `learn`.
"""
