// A stream of addresses over the full blocks, and the CPU that it takes of the node and of us.

import assert from "node:assert/strict";
import { watchAddresses } from "../../mod.ts";
import { range } from "../support/helpers.ts";
import { startCpuClock } from "./cpu.ts";
import {
  FIRST_FULL_HEIGHT,
  FULL_BLOCKS,
  type FullNode,
  unusedAddress,
  usedAddress,
} from "./full_blocks.ts";

export const UNIT = "ms a block";
export const from = FIRST_FULL_HEIGHT - 1;
const until = from + FULL_BLOCKS;

/** Each block pays so many of the watched addresses, and the next block spends those coins. */
const PAID_PER_BLOCK = 10;
export const USED = range(FULL_BLOCKS).flatMap((block) =>
  range(PAID_PER_BLOCK).map((coin) => usedAddress(block, 400 * coin))
);
export const EVENTS = PAID_PER_BLOCK * (2 * FULL_BLOCKS - 1);

export function* addresses(count: number, used: string[]) {
  yield* used;
  for (let index = used.length; index < count; index++) yield unusedAddress(index);
}

export const perBlock = ({ node, ours }: { node: number; ours: number }, blocks = FULL_BLOCKS) =>
  (node + ours) / blocks;

/** One stream over the full blocks. The clock starts when it has taken in its addresses. */
export function watching(regtest: FullNode, list: (string | Uint8Array)[], expected: number) {
  return async () => {
    let clock: ReturnType<typeof startCpuClock> | undefined;
    const onProgress = () => void (clock ??= startCpuClock(regtest.pid));
    const options = { addresses: list, from, until, onProgress };
    const events = await Array.fromAsync(watchAddresses(regtest.client, options));
    const cost = perBlock(clock!());
    assert.equal(events.length, expected);
    return cost;
  };
}
