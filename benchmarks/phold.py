"""PHOLD three ways: each of 1,000 nodes passes every message it gets to a random node.

All three draw the same random numbers and handle the same messages, which they count.
"""

import heapq
import itertools
import random

import attrs
import simpy

from d2dsim import Message, Module, Simulation, handles

NODES = 1000


@attrs.frozen
class Token(Message):
    origin: int


class Node(Module):
    def __init__(self, number, nodes, draws):
        self.number = number
        self.nodes = nodes
        self.draws = draws
        self.handled = 0

    def initialize(self):
        self.on_token(Token(self.number))

    @handles(Token)
    def on_token(self, token):
        self.handled += 1
        draws = self.draws
        self.send_to(self.nodes[draws.randrange(NODES)], token, draws.expovariate(1.0))


def with_d2dsim(until):
    simulation, draws, nodes = Simulation(), random.Random(1), []
    nodes += [simulation.add(f"node[{i}]", Node(i, nodes, draws)) for i in range(NODES)]
    simulation.run(until)
    return sum(node.handled for node in nodes)


def with_simpy(until):
    environment, draws = simpy.Environment(), random.Random(1)
    inboxes = [simpy.Store(environment) for _ in range(NODES)]
    handled = [0] * NODES

    def carry(inbox, token, delay):
        yield environment.timeout(delay)
        inbox.put(token)

    def node(number):
        token = Token(number)
        while True:
            handled[number] += 1
            inbox = inboxes[draws.randrange(NODES)]
            environment.process(carry(inbox, token, draws.expovariate(1.0)))
            token = yield inboxes[number].get()

    for number in range(NODES):
        environment.process(node(number))
    environment.run(until)
    return sum(handled)


def with_heapq(until):
    draws, order, handled = random.Random(1), itertools.count(), [0] * NODES
    queue = [(0.0, next(order), number, Token(number)) for number in range(NODES)]
    while True:
        now, _, number, token = heapq.heappop(queue)
        if now > until:
            return sum(handled)
        handled[number] += 1
        target = draws.randrange(NODES)
        heapq.heappush(queue, (now + draws.expovariate(1.0), next(order), target, token))
