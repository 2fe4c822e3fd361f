"""The compiled swap search: drive the bad pairs of k vertices to zero, then raise the threshold.

A step removes a vertex of a bad pair and adds the vertex whose conflicts weigh least. Every pair that stays
bad, and every quota that stays broken, gains weight, which pushes the search out of local minima.
"""

import numpy as np

from .._runtime.compiler import int64, lean_kernel, subroutine
from .swap_state import Links, Pairs, QuotaState, State, Walk

# A vertex's key packs its conflict weight above the time of its last use, so that one vectorised minimum
# finds the lightest vertex and, on ties, the longest unused.
UNIT = 1 << 24
JUST_REMOVED = UNIT << 28
HARD_QUOTA = UNIT << 31
CHOSEN = UNIT << 36
# Of a larger profile, a step looks at this many vertices and at the neighbours of the one that it removed.
WINDOW = 2048
NOISE_ONE_IN = 50
REMOVAL_SAMPLE = 24
# Work is counted in units of about a nanosecond.
STEP_WORK = 150
LINK_WORK = 10


@subroutine
def _random(rng: np.ndarray, size: int) -> int:
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return (((rng[0] >> 33) & 0x7FFFFFFF) * size) >> 31


@subroutine
def _recount(quotas: QuotaState, group: int, change: int) -> int:
    """Change a group's count and renew its price. Return the change in the number of broken quotas."""
    low, high, before = quotas.low[group], quotas.high[group], quotas.n_chosen[group]
    count = quotas.n_chosen[group] = before + change
    price = quotas.weight[group] * (int(count >= high) - int(count < low))
    rise = price - quotas.price[group]
    if rise:
        quotas.price[group] = price
        for at in range(quotas.profiles_start[group], quotas.profiles_start[group + 1]):
            quotas.profile_price[quotas.profiles[at]] += rise
    return int(count < low or count > high) - int(before < low or before > high)


@subroutine
def _toggle(quotas: QuotaState, key: np.ndarray, vertex: int, sign: int) -> int:
    """Count a vertex that joins (+1) or leaves (-1). Return the change in broken quotas."""
    key[vertex] += sign * CHOSEN
    broken, profile = 0, quotas.profile[vertex]
    for at in range(quotas.groups_start[profile], quotas.groups_start[profile + 1]):
        broken += _recount(quotas, quotas.groups[at], sign)
    return broken


@subroutine
def _join(links: Links, walk: Walk, vertex: int, n_bad: int) -> int:
    """Account for the conflicts of a vertex that joins, and list those with chosen vertices."""
    first_new, key, bad = n_bad, walk.key, walk.bad
    for slot in range(np.uint64(links.start[vertex]), np.uint64(links.stop[vertex])):
        other = links.neighbour[slot]
        key[other] += links.weight[slot] * UNIT
        bad[np.uint64(n_bad), 2] = slot
        n_bad += key[other] >= CHOSEN
    for at in range(first_new, n_bad):
        other, twin = links.neighbour[bad[at, 2]], np.int32(0)
        for slot in range(np.uint64(links.start[other]), np.uint64(links.stop[other])):
            twin = np.int32(twin | (np.int32(slot) if links.neighbour[slot] == np.uint32(vertex) else np.int32(0)))
        bad[at, 0], bad[at, 1], bad[at, 3] = vertex, other, twin
    return n_bad


@subroutine
def _leave(links: Links, walk: Walk, vertex: int, n_bad: int) -> int:
    key, bad = walk.key, walk.bad
    for slot in range(np.uint64(links.start[vertex]), np.uint64(links.stop[vertex])):
        key[links.neighbour[slot]] -= links.weight[slot] * UNIT
    for at in range(n_bad - 1, -1, -1):
        if bad[at, 0] == vertex or bad[at, 1] == vertex:
            n_bad -= 1
            for column in range(4):
                bad[at, column] = bad[n_bad, column]
    return n_bad


@subroutine
def _pick_removal(quotas: QuotaState, walk: Walk, n_bad: int, n_broken: int, newest: int) -> int:
    n_free = len(walk.chosen) - walk.n_fixed
    if _random(walk.rng, NOISE_ONE_IN) == 0:
        return walk.chosen[walk.n_fixed + _random(walk.rng, n_free)]
    draw = _random(walk.rng, 2 * (n_bad + n_broken))
    if draw < 2 * n_bad:
        vertex, other = walk.bad[draw >> 1, draw & 1], walk.bad[draw >> 1, 1 - (draw & 1)]
        if vertex == newest:
            vertex, other = other, vertex
        return int64(other if walk.place[vertex] < walk.n_fixed else vertex)
    best, least = 0, CHOSEN
    for _ in range(REMOVAL_SAMPLE):
        vertex = walk.chosen[walk.n_fixed + _random(walk.rng, n_free)]
        profile, loss = quotas.profile[vertex], JUST_REMOVED * (vertex == newest)
        for at in range(quotas.groups_start[profile], quotas.groups_start[profile + 1]):
            group = quotas.groups[at]
            count = quotas.n_chosen[group]
            loss += quotas.weight[group] * (int(count <= quotas.low[group]) - int(count > quotas.high[group]))
        if loss < least:
            best, least = vertex, loss
    return best


@subroutine
def _pick_addition(links: Links, quotas: QuotaState, walk: Walk, removed: int) -> tuple[int, int]:
    """Return the lightest vertex, its profile's price included, and the work of finding it."""
    key, own, n_profiles = walk.key, quotas.profile[removed], len(quotas.profile_price)
    least, work, windowed = key[removed] + quotas.profile_price[own], 0, False
    for turn in range(1 if quotas.profile_price[own] <= -HARD_QUOTA else n_profiles):
        profile = own + turn if own + turn < n_profiles else own + turn - n_profiles
        price = quotas.profile_price[profile]
        work += 2
        if price < least:
            start, stop = quotas.profile_start[profile], quotas.profile_start[profile + 1]
            if stop - start > WINDOW:
                start = min(max(start, start - WINDOW + _random(walk.rng, stop - start + WINDOW)), stop - WINDOW)
                stop, windowed = start + WINDOW, True
            lightest = CHOSEN
            for vertex in range(np.uint64(start), np.uint64(stop)):
                lightest = min(lightest, key[vertex])
            least = min(least, lightest + price)
            work += 5 + (stop - start) // 8
    for slot in range(links.start[removed], links.stop[removed] if windowed else 0):
        other = links.neighbour[slot]
        least = min(least, key[other] + quotas.profile_price[quotas.profile[other]])
        work += 1
    return walk.owner[least & (UNIT - 1)], work


@subroutine
def _add_weight(links: Links, quotas: QuotaState, walk: Walk, n_bad: int, n_broken: int) -> None:
    for at in range(n_bad):
        for end in range(2):
            walk.key[walk.bad[at, end]] += UNIT
            links.weight[walk.bad[at, 2 + end]] += 1
    for group in range(len(quotas.n_chosen) if n_broken else 0):
        if not quotas.low[group] <= quotas.n_chosen[group] <= quotas.high[group]:
            quotas.weight[group] += UNIT
            _recount(quotas, group, int64(0))


@subroutine
def _link(links: Links, walk: Walk, first: int, second: int, n_bad: int) -> int:
    """Make a pair a conflict."""
    slot, twin = links.stop[first], links.stop[second]
    links.neighbour[slot], links.neighbour[twin] = second, first
    links.stop[first], links.stop[second] = slot + 1, twin + 1
    walk.key[first] += UNIT * (walk.place[second] >= 0)
    walk.key[second] += UNIT * (walk.place[first] >= 0)
    if walk.place[first] < 0 or walk.place[second] < 0:
        return n_bad
    walk.bad[n_bad, 0], walk.bad[n_bad, 1], walk.bad[n_bad, 2], walk.bad[n_bad, 3] = first, second, slot, twin
    return n_bad + 1


@lean_kernel
def search(
    pairs: Pairs, links: Links, quotas: QuotaState, walk: Walk, best: np.ndarray, state: State, until: int
) -> tuple[int, ...]:
    """Go on from `state` until its work reaches `until`, or no pair is left to raise the threshold to."""
    n_bad, n_broken, linked, cleared, newest, time, work = state
    for group in range(len(quotas.n_chosen) if work == 0 else 0):
        n_broken += _recount(quotas, group, int64(0)) + (quotas.low[group] > 0)
    for place in range(len(walk.chosen) if work == 0 else 0):
        n_broken += _toggle(quotas, walk.key, walk.chosen[place], int64(1))
    while work < until and time < len(walk.owner):
        # While the selection is clear, link pairs until one is bad: it was a record up to that pair.
        is_clear = n_bad + n_broken == 0
        if linked < len(pairs.tied) and (is_clear or pairs.tied[linked]):
            n_bad = _link(links, walk, pairs.first[linked], pairs.second[linked], n_bad)
            linked, work = linked + 1, work + LINK_WORK
            if not (is_clear and n_bad and linked > pairs.n_given):
                continue
        if is_clear:
            cleared, work = linked - (n_bad > 0), work + len(best) // 8
            for place in range(len(best)):
                best[place] = walk.chosen[place]
            if n_bad == 0:
                break
            continue
        removed = _pick_removal(quotas, walk, n_bad, n_broken, newest)
        place, walk.place[removed] = walk.place[removed], -1
        n_broken += _toggle(quotas, walk.key, removed, int64(-1))
        n_bad = _leave(links, walk, removed, n_bad)
        walk.key[removed] = (walk.key[removed] & -UNIT) + time + walk.return_price
        walk.owner[time] = removed
        walk.removals[removed] += 1
        newest, looked = _pick_addition(links, quotas, walk, removed)
        walk.key[removed] -= walk.return_price
        n_bad = _join(links, walk, newest, n_bad)
        n_broken += _toggle(quotas, walk.key, newest, int64(1))
        walk.chosen[place], walk.place[newest] = newest, place
        _add_weight(links, quotas, walk, n_bad, n_broken)
        n_groups = quotas.groups_start[quotas.profile[newest] + 1] - quotas.groups_start[quotas.profile[newest]]
        repricing = max(n_groups - 1, 0) * len(quotas.profile_price) // 2
        degree = links.stop[newest] - links.start[newest]
        time, work = time + 1, work + STEP_WORK + looked + repricing + 4 * n_bad + 3 * degree
    return n_bad, n_broken, linked, cleared, newest, time, work
