// What a full block costs a stream by each route: the CPU of the node and of us, added up.

import assert from "node:assert/strict";
import * as btc from "../../mod.ts";
import { range } from "../support/helpers.ts";
import { startCpuClock } from "./cpu.ts";
import {
  FIRST_FULL_HEIGHT,
  FULL_BLOCKS,
  startWithFullBlocks,
  TRANSACTIONS_PER_BLOCK,
  unusedAddress,
  usedAddress,
} from "./full_blocks.ts";
import { interleave, liveMemory, processFigure, report, target } from "./harness.ts";
import { bareSocket } from "./nodes.ts";

type FullNode = NonNullable<Awaited<ReturnType<typeof startWithFullBlocks>>>;

const UNIT = "ms a block";
const VERBOSE = "getblock 3 and a parse";
const ROUNDS = 7;
const from = FIRST_FULL_HEIGHT - 1;
const until = from + FULL_BLOCKS;

/** Each block pays so many of the watched addresses, and the next block spends those coins. */
const PAID_PER_BLOCK = 10;
const USED = range(FULL_BLOCKS).flatMap((block) =>
  range(PAID_PER_BLOCK).map((coin) => usedAddress(block, 400 * coin))
);
const EVENTS = PAID_PER_BLOCK * (2 * FULL_BLOCKS - 1);

function* addresses(count: number, used: string[]) {
  yield* used;
  for (let index = used.length; index < count; index++) yield unusedAddress(index);
}

const perBlock = ({ node, ours }: { node: number; ours: number }, blocks = FULL_BLOCKS) =>
  (node + ours) / blocks;

/** The blocks are alike, and four of them take a second. */
const verbose = (regtest: FullNode) => async () => {
  using socket = await bareSocket(regtest);
  const blocks = regtest.blocks.slice(0, 4);
  const clock = startCpuClock(regtest.pid);
  for (const { hash } of blocks) {
    assert.equal((await socket.call("getblock", [hash, 3])).tx.length, TRANSACTIONS_PER_BLOCK + 1);
  }
  return perBlock(clock(), blocks.length);
};

/** One stream over the full blocks. The clock starts when it has taken in its addresses. */
function watching(regtest: FullNode, list: () => Iterable<string>, expected: number) {
  return async () => {
    let clock: ReturnType<typeof startCpuClock> | undefined;
    const onProgress = () => void (clock ??= startCpuClock(regtest.pid));
    const options = { addresses: list(), from, until, onProgress };
    const events = await Array.fromAsync(btc.watchAddresses(regtest.client, options));
    const cost = perBlock(clock!());
    assert.equal(events.length, expected);
    return cost;
  };
}

function listOf(count: number, used: string[]) {
  const list = [...addresses(count, used)];
  return () => list;
}

async function besideVerbose(regtest: FullNode, title: string, count: number, used: string[]) {
  const samples = await interleave({
    [VERBOSE]: verbose(regtest),
    watchAddresses: watching(regtest, listOf(count, used), used.length && EVENTS),
  }, ROUNDS);
  report(title, UNIT, samples);
  return samples[VERBOSE].median / samples.watchAddresses.median;
}

async function millionAddresses(regtest: FullNode) {
  const before = await liveMemory();
  {
    const options = { addresses: addresses(1_000_000, USED), from };
    await using stream = btc.watchAddresses(regtest.client, options);
    for (let count = 0; count < EVENTS; count++) await stream.next();
    console.log("\n1,000,000 addresses, with -rest");
    target("MiB that the stream holds", await liveMemory() - before, { atMost: 300 });
    target("MiB of the whole process at its peak", processFigure(Deno.pid, "VmHWM"), {
      atMost: 300,
    });
  }
  const samples = await interleave({
    "10,000": watching(regtest, () => addresses(10_000, USED), EVENTS),
    "1,000,000": watching(regtest, () => addresses(1_000_000, USED), EVENTS),
  }, 5);
  report("The same beside 10,000", UNIT, samples);
  target("times the cost", samples["1,000,000"].median / samples["10,000"].median, { atMost: 2 });
}

export default async function () {
  {
    await using regtest = await startWithFullBlocks(["-rest"]);
    if (!regtest) return;
    // This comes first, so that no other contender has raised the peak of memory.
    await millionAddresses(regtest);
    const gain = await besideVerbose(regtest, "10,000 addresses, with -rest", 10_000, USED);
    target("times cheaper", gain, { atLeast: 30 });
  }
  {
    await using regtest = await startWithFullBlocks();
    const gain = await besideVerbose(regtest!, "10,000 addresses, with no flag", 10_000, USED);
    target("times cheaper", gain, { atLeast: 10 });
  }
  await using regtest = await startWithFullBlocks(["-blockfilterindex"]);
  const gain = await besideVerbose(regtest!, "100 addresses, no match, with filters", 100, []);
  target("times cheaper", gain, { atLeast: 200 });
}
