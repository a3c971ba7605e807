"""python -m tests.benchmarks [GROUP...]"""

import importlib
import sys

from aloha_sweep.base.environment import prepare_environment

GROUPS = (
    "kernels",
    "truth",
    "questions",
    "nodes",
    "optimizer",
    "arrays",
    "scenarios",
    "accuracy",
    "commands",
    "parallel",
    "memory",
    "scale",
    "estimates",
)

if __name__ == "__main__":
    prepare_environment()
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"unknown group {unknown.pop()}; choose from {', '.join(GROUPS)}")
    met = []
    for group in sys.argv[1:] or GROUPS:
        print(f"\n{group}")
        met += importlib.import_module(f"tests.benchmarks.{group}").run()
    sys.exit(0 if all(met) else 1)
