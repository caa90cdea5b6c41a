// What a full block costs a stream by each route: the CPU of the node and of us, added up.

import assert from "node:assert/strict";
import { addresses, EVENTS, perBlock, UNIT, USED, watching } from "./address_stream.ts";
import { startCpuClock } from "./cpu.ts";
import { type FullNode, startWithFullBlocks, TRANSACTIONS_PER_BLOCK } from "./full_blocks.ts";
import { interleave, report, target } from "./harness.ts";
import { bareSocket } from "./nodes.ts";

const VERBOSE = "getblock 3 and a parse";

const ROWS = [
  { title: "10,000 addresses, with -rest", args: ["-rest"], count: 10_000, used: USED, gain: 30 },
  { title: "10,000 addresses, with no flag", args: [], count: 10_000, used: USED, gain: 10 },
  {
    title: "100 addresses, no match",
    args: ["-blockfilterindex"],
    count: 100,
    used: [],
    gain: 200,
  },
];

/** The blocks are alike, so two stand for all. */
const verbose = (regtest: FullNode) => async () => {
  using socket = await bareSocket(regtest);
  const blocks = regtest.blocks.slice(0, 2);
  const clock = startCpuClock(regtest.pid);
  for (const { hash } of blocks) {
    assert.equal((await socket.call("getblock", [hash, 3])).tx.length, TRANSACTIONS_PER_BLOCK + 1);
  }
  return perBlock(clock(), blocks.length);
};

export default async function () {
  for (const { title, args, count, used, gain } of ROWS) {
    await using regtest = await startWithFullBlocks(args);
    if (!regtest) return;
    const stream = watching(regtest, [...addresses(count, used)], used.length && EVENTS);
    // A stream that runs for long has its code compiled, which takes more than a dozen blocks.
    for (let pass = 0; pass < 3; pass++) await stream();
    const samples = await interleave({ [VERBOSE]: verbose(regtest), watchAddresses: stream });
    report(title, UNIT, samples);
    const ratio = samples[VERBOSE].median / samples.watchAddresses.median;
    target("times cheaper", ratio, { atLeast: gain });
  }
}
