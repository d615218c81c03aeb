"""Recorded derivations as a graph, solved for the potential of each electrode."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ied_rag.recording.electrodes import ELECTRODES, ROW
from ied_rag.recording.labels import Derivation
from ied_rag.recording.model import Groups
from ied_rag.recording.montages import LONGITUDINAL

#: Channels, each with +1 or -1, whose sum is a potential.
Sum = dict[int, int]
_Tree = Mapping[str, list[tuple[str, int, int]]]

# No electrode of a bipolar montage takes part in this many derivations.
_SHARED_REFERENCE = 6
_CHAIN_ORDER = {frozenset(pair): place for place, pair in enumerate(LONGITUDINAL)}


@dataclass(frozen=True)
class Solution:
    """For every site and reference that is linked to two electrodes or more: its sum, and its group."""

    sums: dict[str, Sum]
    group_of: dict[str, int]

    @property
    def groups(self) -> Groups:
        return np.array([self.group_of.get(name, -1) for name in ELECTRODES], np.int8)

    @property
    def channels(self) -> list[int]:
        """Those that the electrodes need, in an order that does not depend on the file's."""
        return list(dict.fromkeys(channel for name in ELECTRODES for channel in self.sums.get(name, ())))

    def difference(self, derivation: Derivation) -> Sum | None:
        active, reference = derivation
        if self.group_of.get(active, -1) != self.group_of.get(reference, -2):
            return None
        terms = Counter(self.sums[active])
        terms.subtract(self.sums[reference])
        return {channel: sign for channel, sign in terms.items() if sign}


def solve(
    derivations: Mapping[int, Derivation], preferred: Collection[int] = (), doubtful: Collection[int] = ()
) -> Solution:
    """Use a spanning forest, so that each electrode depends on few channels and a fault costs little."""
    uses = Counter(node for pair in set(map(frozenset, derivations.values())) for node in pair)

    def rank(channel: int) -> tuple[object, ...]:
        pair = derivations[channel]
        shared = max(uses[node] for node in pair)
        return (
            channel in doubtful,
            channel not in preferred,
            -shared if shared >= _SHARED_REFERENCE else 0,
            _CHAIN_ORDER.get(frozenset(pair), len(_CHAIN_ORDER)),
            sum(node not in ROW for node in pair),
            sorted(pair),
            channel,
        )

    tree: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
    linked = {node: {node} for node in uses}
    for channel in sorted(derivations, key=rank):
        active, reference = derivations[channel]
        if linked[active] is not linked[reference]:
            joined = linked[active] | linked[reference]
            linked.update(dict.fromkeys(joined, joined))
            tree[reference].append((active, channel, 1))
            tree[active].append((reference, channel, -1))

    solution = Solution({}, {})
    for name in ELECTRODES:
        electrodes = linked.get(name, set()) & ROW.keys()
        if name in solution.sums or len(electrodes) < 2:
            continue
        # The root that makes the sums shortest: the reference, or the middle of a chain.
        choices = (_sums_from(root, tree) for root in sorted(linked[name], key=lambda n: (-uses[n], n)))
        sums = min(choices, key=lambda sums: sum(len(sums[e]) for e in ELECTRODES if e in sums))
        solution.group_of.update(dict.fromkeys(sums, len(set(solution.group_of.values()))))
        solution.sums.update(sums)
    return solution


def _sums_from(root: str, tree: _Tree) -> dict[str, Sum]:
    sums: dict[str, Sum] = {root: {}}
    reached = [root]
    for node in reached:
        for neighbour, channel, sign in tree[node]:
            if neighbour not in sums:
                sums[neighbour] = sums[node] | {channel: sign}
                reached.append(neighbour)
    return sums
