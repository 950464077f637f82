"""Partitions and routers that a neural network learns, beside nearcut's own.

Only the processes that train import JAX, by way of `tuning`.
"""
