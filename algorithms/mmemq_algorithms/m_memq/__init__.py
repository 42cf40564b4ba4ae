"""M-MEMQ, after Bozkus and Mitra, arXiv 2503.05970, Section IV. docs/m-memq.md is the guide."""

from mmemq_algorithms.m_memq.algorithm import MMEMQ

__all__ = ["MMEMQ"]
