from tests.bench.harness import brief_scoring, mmemq, workspace

__all__ = ["brief_scoring", "mmemq", "workspace"]
