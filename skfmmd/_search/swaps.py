"""The compiled swap search: drive the bad pairs of k vertices to zero, then raise the threshold.

A step removes a vertex of a bad pair and adds the vertex whose conflicts weigh least. Every pair that stays
bad, and every quota that stays broken, gains weight, which pushes the search out of local minima.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.compiler import kernel, subroutine

# A vertex's key packs its conflict weight above the time of its last use, so that one vectorised minimum
# finds the lightest vertex and, on ties, the longest unused.
TIME_BITS = 24
UNIT = 1 << TIME_BITS
JUST_REMOVED = UNIT << 28
HARD_QUOTA = UNIT << 31
CHOSEN = UNIT << 36
# Of a larger profile, a step looks at this many vertices and at the neighbours of the one that it removed.
WINDOW = 2048
NOISE_ONE_IN = 50
REMOVAL_SAMPLE = 24
# Work is counted in units of about a nanosecond.
STEP_WORK = 120


class Links(NamedTuple):
    """Adjacency lists that grow with the threshold; vertex v has slots from `start[v]` to `stop[v]`."""

    start: np.ndarray
    stop: np.ndarray
    neighbour: np.ndarray
    weight: np.ndarray


class Tally(NamedTuple):
    """The quotas and how they stand. Vertices are sorted by profile, from `profile_start[p]` on."""

    profile: np.ndarray
    profile_start: np.ndarray
    groups_start: np.ndarray  # The groups of each profile, and the profiles of each group, as CSR.
    groups: np.ndarray
    profiles_start: np.ndarray
    profiles: np.ndarray
    low: np.ndarray
    high: np.ndarray
    count: np.ndarray
    weight: np.ndarray
    price: np.ndarray  # What one more row costs, per group and summed per profile.
    profile_price: np.ndarray


class Walk(NamedTuple):
    """The selection: the first `n_fixed` of `chosen` never move. `place[v]` is v's position in it, or -1."""

    chosen: np.ndarray
    n_fixed: int
    place: np.ndarray
    key: np.ndarray
    owner: np.ndarray  # The vertex of each time of use.
    bad: np.ndarray  # A bad pair per row: its two vertices, then its two slots.
    removals: np.ndarray
    rng: np.ndarray


@subroutine
def _random(rng: np.ndarray, size: int) -> int:
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return (((rng[0] >> 33) & 0x7FFFFFFF) * size) >> 31


@subroutine
def _recount(tally: Tally, group: int, change: int) -> int:
    """Change a group's count and renew its price. Return the change in the number of broken quotas."""
    low, high, before = tally.low[group], tally.high[group], tally.count[group]
    count = tally.count[group] = before + change
    price = tally.weight[group] * (int(count >= high) - int(count < low))
    rise = price - tally.price[group]
    if rise:
        tally.price[group] = price
        for at in range(tally.profiles_start[group], tally.profiles_start[group + 1]):
            tally.profile_price[tally.profiles[at]] += rise
    return int(count < low or count > high) - int(before < low or before > high)


@subroutine
def _toggle(links: Links, tally: Tally, key: np.ndarray, vertex: int, sign: int) -> int:
    """Account for a vertex that joins (+1) or leaves (-1). Return the change in broken quotas."""
    for slot in range(np.uint64(links.start[vertex]), np.uint64(links.stop[vertex])):
        key[links.neighbour[slot]] += links.weight[slot] * (sign * UNIT)
    key[vertex] += sign * CHOSEN
    broken, profile = 0, tally.profile[vertex]
    for at in range(tally.groups_start[profile], tally.groups_start[profile + 1]):
        broken += _recount(tally, tally.groups[at], sign)
    return broken


@subroutine
def _note_bad_pairs(links: Links, walk: Walk, vertex: int, n_bad: int) -> int:
    """List the pairs of a vertex that is about to join; its key tells when all are found."""
    left = walk.key[vertex] >> TIME_BITS
    slot = links.start[vertex]
    while left > 0:
        other = links.neighbour[slot]
        if walk.place[other] >= 0:
            twin = links.start[other]
            while links.neighbour[twin] != vertex:
                twin += 1
            walk.bad[n_bad, 0], walk.bad[n_bad, 1], walk.bad[n_bad, 2], walk.bad[n_bad, 3] = vertex, other, slot, twin
            n_bad += 1
            left -= links.weight[slot]
        slot += 1
    return n_bad


@subroutine
def _forget_bad_pairs(bad: np.ndarray, vertex: int, n_bad: int) -> int:
    for at in range(n_bad - 1, -1, -1):
        if bad[at, 0] == vertex or bad[at, 1] == vertex:
            n_bad -= 1
            for column in range(4):
                bad[at, column] = bad[n_bad, column]
    return n_bad


@subroutine
def _pick_removal(tally: Tally, walk: Walk, n_bad: int, n_broken: int, newest: int, tune: np.ndarray) -> int:
    n_free = len(walk.chosen) - walk.n_fixed
    if _random(walk.rng, tune[0]) == 0:
        return walk.chosen[walk.n_fixed + _random(walk.rng, n_free)]
    draw = _random(walk.rng, 2 * (n_bad + n_broken))
    if draw < 2 * n_bad:
        vertex, other = walk.bad[draw >> 1, draw & 1], walk.bad[draw >> 1, 1 - (draw & 1)]
        if vertex == newest and _random(walk.rng, 100) < tune[1]:
            vertex, other = other, vertex
        return np.int64(other if walk.place[vertex] < walk.n_fixed else vertex)
    best, least = 0, CHOSEN
    for _ in range(REMOVAL_SAMPLE):
        vertex = walk.chosen[walk.n_fixed + _random(walk.rng, n_free)]
        profile, loss = tally.profile[vertex], JUST_REMOVED * (vertex == newest)
        for at in range(tally.groups_start[profile], tally.groups_start[profile + 1]):
            group = tally.groups[at]
            count = tally.count[group]
            loss += tally.weight[group] * (int(count <= tally.low[group]) - int(count > tally.high[group]))
        if loss < least:
            best, least = vertex, loss
    return best


@subroutine
def _pick_addition(links: Links, tally: Tally, walk: Walk, removed: int) -> tuple[int, int]:
    """Return the lightest vertex, its profile's price included, and the work of finding it."""
    key, own, n_profiles = walk.key, tally.profile[removed], len(tally.profile_price)
    least, work, windowed = key[removed] + tally.profile_price[own], 0, False
    for turn in range(1 if tally.profile_price[own] <= -HARD_QUOTA else n_profiles):
        profile = own + turn if own + turn < n_profiles else own + turn - n_profiles
        price = tally.profile_price[profile]
        work += 1
        if price < least:
            start, stop = tally.profile_start[profile], tally.profile_start[profile + 1]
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
        least = min(least, key[other] + tally.profile_price[tally.profile[other]])
        work += 1
    return walk.owner[least & (UNIT - 1)], work


@subroutine
def _add_weight(links: Links, tally: Tally, walk: Walk, n_bad: int, n_broken: int) -> None:
    for at in range(n_bad):
        for end in range(2):
            walk.key[walk.bad[at, end]] += UNIT
            links.weight[walk.bad[at, 2 + end]] += 1
    for group in range(len(tally.count) if n_broken else 0):
        if not tally.low[group] <= tally.count[group] <= tally.high[group]:
            tally.weight[group] += UNIT
            _recount(tally, group, np.int64(0))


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


@kernel
def search(
    first: np.ndarray,
    second: np.ndarray,
    rank: np.ndarray,
    links: Links,
    tally: Tally,
    walk: Walk,
    best: np.ndarray,
    budget: int,
    patience: int,
    tune: np.ndarray,
) -> tuple[int, int]:
    """Search until the work reaches `budget`, `patience` passes without a record, or no pair is left.

    The pairs come by ascending `rank`, and those of rank 0 are conflicts from the start. Return the work done
    and the number of leading pairs that `best` is free of, or -1 if no selection was free of those of rank 0.
    """
    n_bad, n_broken, linked, cleared = np.int64(0), np.int64(0), 0, -1
    newest, time, work, record_work, top_rank = np.int64(-1), len(walk.key), 0, 0, 0
    for group in range(len(tally.count)):
        n_broken += _recount(tally, group, np.int64(0)) + (tally.low[group] > 0)
    for vertex in walk.chosen:
        n_broken += _toggle(links, tally, walk.key, vertex, np.int64(1))
    while True:
        while linked < len(rank) and (rank[linked] <= top_rank or n_bad + n_broken == 0):
            top_rank = rank[linked]
            was_clear = n_bad + n_broken == 0
            n_bad = _link(links, walk, first[linked], second[linked], n_bad)
            if was_clear and n_bad and top_rank:
                cleared, record_work = linked, work
                for at in range(len(best)):
                    best[at] = walk.chosen[at]
                work += len(best) // 8
            linked += 1
        if n_bad + n_broken == 0:
            for at in range(len(best)):
                best[at] = walk.chosen[at]
            return work, linked
        while n_bad + n_broken:
            if work >= budget or work - record_work >= patience or time == len(walk.owner):
                return work, cleared
            removed = _pick_removal(tally, walk, n_bad, n_broken, newest, tune)
            place, walk.place[removed] = walk.place[removed], -1
            n_broken += _toggle(links, tally, walk.key, removed, np.int64(-1))
            n_bad = _forget_bad_pairs(walk.bad, removed, n_bad)
            walk.key[removed] = (walk.key[removed] & -UNIT) + time + JUST_REMOVED * tune[2]
            walk.owner[time] = removed
            walk.removals[removed] += 1
            time += 1
            newest, looked = _pick_addition(links, tally, walk, removed)
            walk.key[removed] -= JUST_REMOVED * tune[2]
            n_bad = _note_bad_pairs(links, walk, newest, n_bad)
            n_broken += _toggle(links, tally, walk.key, newest, np.int64(1))
            walk.chosen[place], walk.place[newest] = newest, place
            _add_weight(links, tally, walk, n_bad, n_broken)
            work += STEP_WORK + looked + 4 * n_bad + 2 * (links.stop[newest] - links.start[newest])
