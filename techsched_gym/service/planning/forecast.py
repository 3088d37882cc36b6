"""Describes the days after today, from which an agent sets the prices for today's tasks."""

from dataclasses import replace

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.agents.base import PricedAgent
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.effects import Effects
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce
from techsched_gym.service.planning.today import Today

MOST_ABSENCE = 0.8  # the highest share of absence that the model accepts
# Past this many pairs, the planner's search for main technicians takes seconds. It then gains
# nothing over planning a fractional allocation, as the planner does when curves are hidden.
MANY_PAIRS = 400
# The lowest price, as a share of the type's quickest time. It matters for pairs that are used only
# because of a pin or an absence.
LEAST_PRICE = 0.1


class Forecast:
    """What is expected of future days. They are like those in `history`, or else like today."""

    def __init__(self, today: Today, agent: str, horizon: int) -> None:
        """Makes the forecast for today's active technicians, under today's rules."""
        file, workforce, usable = today.file, today.workforce, usable_pairs(today)
        assert isinstance(workforce, Workforce)
        self.agent, self.horizon = agent, horizon
        self.hours, self.most_jobs = today.roster.usual_hours, today.most_jobs  # (K,)
        staffed = usable.sum(axis=0) > 0
        will_use = np.where(staffed, usable, workforce.qualified)
        self.workforce = replace(workforce, qualified=will_use)

        # A task that can wait is work for all the days up to its due date, and not for today alone.
        share = 1 / (1 + today.days_left * today.can_wait)[today.plannable]
        demand = np.bincount(today.tasks.task_type[today.plannable], share, len(staffed))
        self.demand: Ints = np.ceil(demand).astype(np.int64)  # (R,) today
        self.history = None if today.history is None else today.history * staffed  # (days, R)
        self.initial_experience = _initial_experience(workforce, file.jobs)  # never forgotten
        self.effects = Effects(
            forgetting=file.forgetting,
            absence=min(file.absence or 0.0, MOST_ABSENCE),
            hidden=usable.size > MANY_PAIRS,
        )

    @property
    def expected_demand(self) -> Floats:
        return self.demand.astype(np.float64) if self.history is None else self.history.mean(axis=0)

    def new_agent(self) -> PricedAgent:
        agent = make_agent(self.agent)
        assert isinstance(agent, PricedAgent)
        return agent

    def todays_prices(self) -> Floats:
        """Returns today's (K, R) prices, shifted so that all of them are positive.

        The shift makes each type's lowest price equal to its quickest service time.
        """
        prices = self.prices(self.new_agent(), self.workforce, self.demand, day=1)
        qualified, time = self.workforce.qualified, self.workforce.service_time()
        lowest, quickest = (np.where(qualified, x, x.max()).min(axis=0) for x in (prices, time))
        return np.maximum(prices - lowest + quickest, LEAST_PRICE * quickest)

    def prices(self, agent: PricedAgent, believed: Workforce, demand: Ints, day: int) -> Floats:
        """Returns the agent's (K, R) price for one task on a given day. It can be negative.

        The agent is not told the curves' uncertainty: with weekly refits, trying people out gained
        nothing in simulated firms.
        """
        time = believed.service_time()
        state = State(
            experience=believed.experience,
            service_time=time,
            max_rate=believed.max_rate,
            learning=believed.learning,
            demand=demand.astype(np.float64),
            expected_demand=self.expected_demand,
            capacity=self._effective_capacity(time),
            qualified=believed.qualified,
            day=day,
            days_left=self.horizon + 1 - day,
            initial_experience=self.initial_experience,
            effects=self.effects,
        )
        prices = agent.prices(state)
        if prices.ndim == 3:  # The price depends on the count. Use its mean over the whole demand.
            whole = np.maximum(demand, 1)
            prices = (prices[:, np.arange(len(whole)), whole] - prices[..., 0]) / whole
            prices *= time.sum() / prices.sum()  # Rescale to units of time, as travel has.
        return prices

    def _effective_capacity(self, time: Floats) -> Floats:
        """Returns (K,) hours, lowered to what each job limit fills. Agents know only of hours."""
        mix = self.workforce.qualified * (self.expected_demand + 1e-9)
        usual_job = (mix * time).sum(axis=1) / np.maximum(mix.sum(axis=1), 1e-18)
        growth = max(
            1.0, self.expected_demand.sum() / self.most_jobs[self.hours > 0].sum(initial=1e-9)
        )
        return np.minimum(self.hours, growth * self.most_jobs * np.maximum(usual_job, 1e-18))


def usable_pairs(today: Today) -> Bools:
    """Returns (K, R): the pairs that plans will use on the coming days."""
    usable = today.workforce.qualified & today.file.active[:, None]
    if today.rules.allow_untried:
        return usable
    tried = usable & ~today.file.untried
    return np.where(tried.any(axis=0), tried | today.is_hire[:, None], usable)


def _initial_experience(workforce: Workforce, jobs: Floats) -> Floats:
    """Returns the experience that people had before the jobs in the log.

    If some experience has been forgotten, this is only a lower bound.
    """
    experience = workforce.experience
    before = experience - np.nan_to_num(jobs)
    usual = np.median(before[before > 0]) if (before > 0).any() else experience.min()
    return np.minimum(np.maximum(before, usual), experience)
