"""A slow, obvious version of each kernel, sharing no code with the package."""

import numpy as np
from scipy import special, stats


def survival(persistence, t):
    p, name = persistence.parameters, persistence.name
    with np.errstate(over="ignore", divide="ignore"):
        if name == "exponential":
            return np.exp(-p["rate"] * t)
        if name == "weibull":
            return np.exp(-np.power(p["rate"] * t, p["shape"]))
        if name == "lognormal":
            return special.ndtr((p["mu"] - np.log(t)) / p["sigma"])
        return 1 / (1 + np.power(p["rate"] * t, p["shape"]))


def seen(proficiency, t, j):
    p, name = proficiency.parameters, proficiency.name
    if name == "age_decay":
        return np.exp(-p["a"] - p["b"] * t)
    if name == "logistic":
        return special.expit(-p["a"] - p["b"] * t)
    return p["p"] * p["k"] ** j + 0 * t


def _fine_rule():
    """16 Gauss nodes on each of some 250 panels, which shrink towards 0."""
    edges = np.concatenate(
        [[0], np.geomspace(1e-22, 1e-6, 50)[:-1], np.geomspace(1e-6, 0.2, 170)[:-1], np.linspace(0.2, 1, 32)]
    )
    x, w = np.polynomial.legendre.leggauss(16)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (x + 1)).ravel(), (half * w).ravel()


X, W = _fine_rule()


def terms(model, length, waits):
    """For arrivals over `length` days, the chance of being found by each search, `waits` days after their end."""
    findable, out = W.copy(), []
    for j, wait in enumerate(waits):
        age = wait + length * X
        there, chance = findable * survival(model.persistence, age), seen(model.proficiency, age, j)
        out.append(there @ chance)
        findable = findable * (1 - chance) * model.bleed_through
        if there @ np.minimum(1, 1e4 * chance) < 1e-15 * sum(out):
            break
    return np.array(out)


def reduction_factor(model, interval):
    series = terms(model, interval, interval * np.arange(200_000))
    return series.sum(), series[0]


def found_by_search(model, days, edges, weights):
    days, found = np.asarray(days, float), np.zeros(len(days))
    for start, end, weight in zip(edges[:-1], edges[1:], weights, strict=True):
        first = np.searchsorted(days, end)
        series = terms(model, end - start, days[first:] - end)
        found[first : first + series.size] += weight * series
    return found


def detection(model, days, arrivals=None):
    if arrivals is None:
        return found_by_search(model, days, days, np.diff(days)).sum() / (days[-1] - days[0])
    weights = np.asarray(arrivals[days[0] : days[-1]])
    return found_by_search(model, days, np.arange(days[0], days[-1] + 1), weights).sum() / weights.sum()


def q_star(model, interval, k, m, n, x=X, w=W):
    a, b = model.proficiency.a, model.proficiency.b
    integrand = survival(model.persistence, (k + x) * interval) * np.exp(-m * (a + b * interval * x) - n * b * interval)
    return model.bleed_through**k * (-1) ** (m + 1) * (w @ integrand)


def persistence_loglik(persistence, last_present, first_absent):
    low, high = np.asarray(last_present, float), np.asarray(first_absent, float)
    exact = low == high
    high = np.where(exact, high * (1 + 1e-5), high)
    low = np.where(exact, low * (1 - 1e-5), low)
    chance = survival(persistence, low) - survival(persistence, high)
    with np.errstate(divide="ignore"):
        return np.log(chance / np.where(exact, high - low, 1)).sum()


def discovery_loglik(proficiency, bleed, histories):
    """The paper's sum over the last search at which the carcass was still findable."""
    total = 0.0
    for ages, found in histories:
        if len(ages):
            chance = seen(proficiency, np.asarray(ages), np.arange(len(ages)))
            path = np.cumprod(np.where(found, chance, 1 - chance)) * bleed ** np.arange(len(ages))
            last_find = max(np.flatnonzero(found), default=0)
            with np.errstate(divide="ignore"):
                total += np.log((1 - bleed) * path[last_find:-1].sum() + path[-1])
    return total


def posterior_pmf(count, total, first, interval, shape, rate, size):
    p = (rate + total * interval) / (rate + total * interval + (1 - first) * interval)
    new = stats.binom.pmf(np.arange(count + 1), count, first / total)
    return np.convolve(new, stats.nbinom.pmf(np.arange(size), shape + count, p))[:size]


def absence_bound(count, level, detection=None, beta=None, size=400_000):
    m = np.arange(size)
    chance = stats.binom.pmf(count, m, detection) if beta is None else stats.betabinom.pmf(count, m, *beta)
    posterior = (np.sqrt(m + 1) - np.sqrt(m)) * np.nan_to_num(chance)
    return int(np.argmax(np.cumsum(posterior) >= level * posterior.sum()))


def _spread_nodes(spread):
    """Gauss-Hermite, which the package does not use."""
    nodes, weights = special.roots_hermitenorm(int(60 + 60 * spread**2))
    return np.exp(spread * nodes[weights > 1e-25]), weights[weights > 1e-25] / weights.sum()


def mixed_terms(model, length, waits):
    """`terms`, for carcasses that differ."""
    boosts, weights = _spread_nodes(model.heterogeneity)
    findable, out = np.outer(weights, W), []
    for j, wait in enumerate(waits):
        plain = seen(model.proficiency, wait + length * X, j)
        chance = np.outer(boosts, plain) / (1 - plain + np.outer(boosts, plain))
        out.append((findable * chance).sum(axis=0) @ survival(model.persistence, wait + length * X))
        findable = findable * (1 - chance) * model.bleed_through
        if out[-1] < 1e-14 * sum(out):
            break
    return np.array(out)


def mixed_discovery_loglik(chance_at, bleed, spread, histories):
    """`chance_at(ages)` is S for each search."""
    (boosts, weights), total = _spread_nodes(spread), 0.0
    for ages, found in histories:
        if len(ages):
            plain = chance_at(np.asarray(ages))
            chance = np.outer(boosts, plain) / (1 - plain + np.outer(boosts, plain))
            path = weights @ np.cumprod(np.where(found, chance, 1 - chance), axis=1) * bleed ** np.arange(len(ages))
            total += np.log((1 - bleed) * path[max(np.flatnonzero(found), default=0) : -1].sum() + path[-1])
    return total


def split_mix(seed, number):
    """Output `number` of Steele, Lea and Flood's generator, in Python's own whole numbers."""
    bits = (seed + number * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def resampled(name, replicate, size):
    """The carcasses that a replicate draws, and the weight of its late find."""
    stream = split_mix(name, replicate)
    halves = [half for pair in range(size // 2 + 1) for half in divmod(split_mix(stream, pair), 2**32)]
    uniform = (split_mix(stream, size) >> 11) / 2**53
    return np.array([half * size >> 32 for half in halves[:size]]), stats.poisson.ppf(uniform, 1)
