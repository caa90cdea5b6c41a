// The things that may happen while a stream runs.

import * as fc from "fast-check";
import type { ModelNetwork } from "./network.ts";

/** Each takes two small numbers. */
type Action = (network: ModelNetwork, a: number, b: number) => void;

/** Changes the world. Most times, the node in use hears of that at once. */
const inWorld = (action: Action): Action => (network, a, b) => {
  action(network, a, b);
  if ((a + b) % 4 !== 3) network.node.sync();
};

const ACTIONS = {
  mine: inWorld(({ world }, a, b) => world.mine(1 + a % 4, b)),
  reorg: inWorld(({ world }, a, b) => world.reorg(1 + a % 6, b % 3, b % 2)),
  invalidate: inWorld(({ world }, a) => world.invalidate(1 + a % 6)),
  "reorg back": inWorld(({ world }) => world.reviveStaleBranch()),
  pay: inWorld(({ world }, a, b) => world.send(false, a, 1 + b % 3)),
  spend: inWorld(({ world }, a, b) => world.send(true, a % 3, b % 3)),
  evict: inWorld(({ world }, a, b) => world.evict(a, b % 2 === 0)),
  sync: ({ nodes }, a) => nodes[a % 2].sync(),
  "hear headers": ({ nodes }, a) => nodes[a % 2].hearHeaders(),
  advance: ({ node }, a) => node.advance(1 + a),
  restart: (network, a) => network.restart(a * 300),
  reindex(network, a, b) {
    network.restart(b * 100);
    network.node.reindexChainstate(a);
  },
  restore(network, a, b) {
    network.restart(b * 100);
    network.node.forget(a * 2);
  },
  swap: (network) => network.swap(),
  alternate(network, a) {
    network.alternates = network.route.isBalanced === true && a % 2 === 0;
  },
  lie: (network, a, b) => network.lie(a, 1 + b * 200),
  stall(network, a) {
    network.repliesToLose = 1 + a % 2;
  },
} satisfies Record<string, Action>;

/** So many blocks bring the miners' rewards of the last few close to being spendable. */
const AGE = 96;

/** Something that happens `after` so many more requests. `resume` and `add` are the consumer's. */
export interface Happening {
  kind: keyof typeof ACTIONS | "age" | "resume" | "add";
  a: number;
  b: number;
  after: number;
}

const KINDS = [...Object.keys(ACTIONS), "mine", "pay", "spend", "resume", "resume"];

const happeningsOf = (kinds: string[]) =>
  fc.array(
    fc.record({
      kind: fc.constantFrom(...kinds as Happening["kind"][]),
      a: fc.nat(12),
      b: fc.nat(12),
      after: fc.constantFrom(0, 0, 1, 1, 2, 3, 5, 8, 13),
    }, { noNullPrototype: true }),
    { maxLength: 60, size: "max" },
  );

export const happenings = happeningsOf(KINDS);

/** More payments and reorgs, for a consumer that adds addresses. */
export const happeningsWithAdds = happeningsOf(
  [...KINDS, "add", "add", "add", "pay", "pay", "pay", "mine", "mine", "reorg", "age"],
);

export function happen(network: ModelNetwork, { kind, a, b }: Happening) {
  if (kind === "resume" || kind === "add") return;
  if (kind !== "age") ACTIONS[kind](network, a, b);
  else if (a % 3 === 0 && network.world.tip.height < AGE) {
    inWorld(({ world }) => world.mine(AGE))(network, a, b);
  }
}
