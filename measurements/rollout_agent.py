"""Scores the rollout agent of docs/research.md, as it is written there.

Usage: `python measurements/rollout_agent.py`
"""

import re
from pathlib import Path

from techsched_gym.benchmark import compare

if __name__ == "__main__":
    page = (Path(__file__).parents[1] / "docs" / "research.md").read_text(encoding="utf-8")
    (code,) = [
        c for c in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "RolloutAgent" in c
    ]
    exec(code, names := {})
    agents = {"rollout": names["RolloutAgent"](), "adp": "adp", "planner": "planner"}
    result = compare(agents, workforces=30, episodes=1, bound_iterations=None)
    for score in result.scores():
        print(
            f"{score.agent:8} {score.saving}%, {120 * score.seconds_per_decision:.2f} s an episode"
        )
    print(f"The planner leads by {result.lead('planner', 'rollout')} points")
