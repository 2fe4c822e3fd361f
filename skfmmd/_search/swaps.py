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
# With more profiles than this, a step looks at the removed vertex's own, at its neighbours, and at as many others.
FEW = 64
# A broken quota gains weight in one step of this many. Stricter quotas would keep the rows from changing profiles.
QUOTA_PERIOD = 48
NOISE_ONE_IN = 50
REMOVAL_SAMPLE = 24
# Work is counted in units of about a nanosecond.
STEP_WORK = 150
LINK_WORK = 10
PRICE_WORK = 12


@subroutine
def _random(rng: np.ndarray, size: int) -> int:
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return (((rng[0] >> 33) & 0x7FFFFFFF) * size) >> 31


@subroutine
def _window(rng: np.ndarray, length: int, size: int) -> int:
    """Where a random window begins. The ends of the range are in it as often as the middle, or more."""
    return min(max(0, _random(rng, length + size) - size), length - size)


@subroutine
def _recount(quotas: QuotaState, group: int, change: int) -> int:
    """Change a group's count and renew its price. Return the change in the number of broken quotas."""
    low, high, before = quotas.low[group], quotas.high[group], quotas.n_chosen[group]
    count = quotas.n_chosen[group] = before + change
    price = quotas.weight[group] * (int(count >= high) - int(count < low))
    quotas.discount[0] += min(price, 0) - min(quotas.price[group], 0)
    quotas.price[group] = price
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
def _price(quotas: QuotaState, profile: int) -> int:
    """What one more row of a profile costs."""
    price = 0
    for at in range(np.uint64(quotas.groups_start[profile]), np.uint64(quotas.groups_start[profile + 1])):
        price += quotas.price[np.uint64(quotas.groups[at])]
    return price


@subroutine
def _pick_addition(links: Links, quotas: QuotaState, walk: Walk, removed: int) -> tuple[int, int]:
    """Return the lightest vertex, its profile's price included, and the work of finding it.

    Where there are too many to look at, it is the lightest of a random window and of the removed one's neighbours.
    """
    key, own, n_profiles = walk.key, quotas.profile[removed], len(quotas.profile_start) - 1
    own_price, discount = _price(quotas, own), quotas.discount[0]
    least, work, is_partial = key[removed] + own_price, 0, False
    is_fine = own_price > -HARD_QUOTA and n_profiles > FEW
    for turn in range(1 if is_fine or own_price <= -HARD_QUOTA else n_profiles):
        profile = own + turn if own + turn < n_profiles else own + turn - n_profiles
        price = _price(quotas, profile)
        work += 4
        if price < least:
            start, stop = quotas.profile_start[profile], quotas.profile_start[profile + 1]
            if stop - start > WINDOW:
                start, is_partial = start + _window(walk.rng, stop - start, WINDOW), True
                stop = start + WINDOW
            lightest = CHOSEN
            for vertex in range(np.uint64(start), np.uint64(stop)):
                lightest = min(lightest, key[vertex])
            least = min(least, lightest + price)
            work += 5 + (stop - start) // 8
    size = min(len(key), FEW) if is_fine else 0
    start = _window(walk.rng, len(key), size) if is_fine else 0
    for vertex in range(np.uint64(start), np.uint64(start + size)):
        if key[vertex] + discount < least:
            least, work = min(least, key[vertex] + _price(quotas, quotas.profile[vertex])), work + PRICE_WORK
    for slot in range(links.start[removed], links.stop[removed] if is_partial or is_fine else 0):
        other = links.neighbour[slot]
        if key[other] + discount < least:
            least, work = min(least, key[other] + _price(quotas, quotas.profile[other])), work + PRICE_WORK
    return walk.owner[least & (UNIT - 1)], work + size // 2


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
        walk.key[removed] = (walk.key[removed] & -UNIT) + time
        walk.owner[time] = removed
        walk.removals[removed] += 1
        newest, looked = _pick_addition(links, quotas, walk, removed)
        n_bad = _join(links, walk, newest, n_bad)
        n_broken += _toggle(quotas, walk.key, newest, int64(1))
        walk.chosen[place], walk.place[newest] = newest, place
        _add_weight(links, quotas, walk, n_bad, n_broken * (time % QUOTA_PERIOD == 0))
        n_groups = quotas.groups_start[quotas.profile[newest] + 1] - quotas.groups_start[quotas.profile[newest]]
        degree = links.stop[newest] - links.start[newest]
        time, work = (
            time + 1,
            work + STEP_WORK + looked + 7 * PRICE_WORK * max(n_groups - 1, 0) + 4 * n_bad + 3 * degree,
        )
    return n_bad, n_broken, linked, cleared, newest, time, work
