"""One drawn forecast: all that its result may depend on."""

from dataclasses import dataclass, replace

import numpy as np

from drawn.domains import draw_domain, draw_nest, pick
from drawn.settings import TYPICAL_TENDENCY, config_of, draw_settings, initial_fields


@dataclass(frozen=True)
class Case:
    seed: int
    domains: list  # the outermost, and perhaps a nest
    groups: list
    replays: bool  # a control runs first
    calls: tuple  # of each step. After a `renew` alone, the host adds the perturbations
    steps: list  # (time, dt)
    nest_opens: int  # at this step
    nest_has_own_date: bool
    real: type
    rates: set  # the fields that are passed as one
    staggers: dict
    masks: dict  # the number of their indices
    masks_vary: bool  # and so does the mass
    soil_layers: int  # of t_so
    has_mean_error: bool

    def opening(self, domain):
        return self.nest_opens if domain else 0

    def delay(self, domain):
        """Of its start date."""
        time = self.steps[self.opening(domain)][0]
        return max(0, int(time)) if domain and self.nest_has_own_date else 0


def draw_case(seed):
    random = np.random.default_rng(seed)
    domains = [draw_domain(random)]
    if random.random() < 0.3:
        domains.append(draw_nest(random, domains[0]))
    groups = draw_settings(random, domains[0].spacing)
    if domains[0].arguments.get("periodic") == "xy" and max(domains[0].shape()) < 6:
        for _, settings in groups:  # it would leave no wave on so small a torus
            settings.pop("shortest_wavelength", None)
    config = config_of(groups)
    calls = [
        ("step",),
        ("step",),
        ("renew", "step"),
        *[("renew",)] * 2 * (not initial_fields(config)),
    ]
    steps = _draw_steps(random)
    if config.defaults == "grid" and steps[0][0] > 0:  # that may be over a pattern_interval late
        steps = [(time - steps[0][0], dt) for time, dt in steps]
    is_staggered = domains[0].is_regular and random.random() < 0.6
    case = Case(
        seed=seed,
        domains=domains,
        groups=groups,
        replays=config.scheme in ("ampt", "hybrid") and random.random() < 0.35,
        calls=pick(random, *calls),
        steps=steps,
        nest_opens=int(pick(random, 0, random.integers(len(steps)))),
        nest_has_own_date=random.random() < 0.3,
        real=pick(random, np.float32, np.float64),
        rates={name for name in (*TYPICAL_TENDENCY, "p") if random.random() < 0.35},
        staggers={"u": "x", "v": "y"} if is_staggered else {},
        masks={name: pick(random, 2, 3) for name in TYPICAL_TENDENCY if random.random() < 0.35},
        masks_vary=random.random() < 0.4,
        soil_layers=pick(random, 2, 3),
        has_mean_error="mean_error_share" in groups[0][1] or random.random() < 0.15,
    )
    # A control without a perturbed step leaves no record.
    own_times = [
        [time - case.delay(number) for time, _ in steps[case.opening(number) :]]
        for number in range(len(domains))
    ]
    end = config.end_time or np.inf
    begins = all(any(config.begin_time <= time < end for time in own) for own in own_times)
    return case if begins else replace(case, replays=False)


def _draw_steps(random):
    """Of even or uneven length. Some begin before time 0, and some are repeated."""
    lengths = pick(random, (300.0,), (150.0,), (60.0, 240.0, 400.0), (77.7, 333.3, 900.0))
    time, steps = pick(random, 0.0, 0.0, 0.0, 0.0, -450.0, 20.0), []
    for _ in range(random.integers(7, 13)):
        dt = pick(random, *lengths)
        steps += [(time, dt)] * (2 if random.random() < 0.07 else 1)
        time += dt
    return steps
