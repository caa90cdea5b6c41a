// What `followChain` costs beside the released code: the CPU of the node and of us, added up.

import assert from "node:assert/strict";
import * as today from "../../mod.ts";
import { BASELINE, loadBaseline } from "./baseline.ts";
import { startCpuClock } from "./cpu.ts";
import {
  FIRST_FULL_HEIGHT,
  FULL_BLOCKS,
  type FullNode,
  startWithFullBlocks,
} from "./full_blocks.ts";
import { interleave, report, target } from "./harness.ts";

type Library = typeof today;

const SMALL_BLOCKS = 2000;
const WARM_UP_ROUNDS = 5;
const LAST_FULL_HEIGHT = FIRST_FULL_HEIGHT + FULL_BLOCKS - 1;

/** The blocks after `from`, and how often a round reads them. */
interface Run {
  from: number;
  count: number;
  passes: number;
  blocks?: "raw";
}

const FULL: Run = { from: FIRST_FULL_HEIGHT - 1, count: FULL_BLOCKS, passes: 3, blocks: "raw" };
const SMALL: Run = { from: LAST_FULL_HEIGHT, count: SMALL_BLOCKS, passes: 1, blocks: "raw" };

/** Gives how many times cheaper today's code is. */
async function compare(
  title: string,
  regtest: FullNode,
  released: Library,
  { from, count, passes, blocks }: Run,
  ipc?: string,
) {
  await using stack = new AsyncDisposableStack();
  const contender = async ({ connect, followChain }: Library) => {
    const node = stack.use(await connect({ flags: regtest.flags, ipc }));
    return async () => {
      const clock = startCpuClock(regtest.pid);
      for (let pass = 0; pass < passes; pass++) {
        let next = from + 1;
        for await (const event of followChain(node, { from, blocks })) {
          assert.equal(event.height, next++);
          if (blocks) assert.ok((event as today.BlockEvent<"raw">).block!.length > 80);
          if (event.height === from + count) break;
        }
      }
      const { node: ofNode, ours } = clock();
      return (ofNode + ours) / count / passes;
    };
  };
  const contenders = { [BASELINE]: await contender(released), today: await contender(today) };
  // A stream that runs for long has its code compiled, which takes more than one round.
  await interleave(contenders, WARM_UP_ROUNDS);
  const samples = await interleave(contenders, 11);
  report(`followChain, ${title}`, "ms a block", samples);
  return samples[BASELINE].median / samples.today.median;
}

async function compareAll(regtest: FullNode, released: Library, gain: number, ipc?: string) {
  const way = ipc ? "over the socket" : "over HTTP";
  const full = await compare(`raw full blocks ${way}`, regtest, released, FULL, ipc);
  target("times cheaper", full, { atLeast: gain });
  if (await regtest.client.call("getblockcount") === LAST_FULL_HEIGHT) {
    await regtest.mine(SMALL_BLOCKS);
  }
  for (const blocks of ["raw", undefined] as const) {
    const title = `${blocks ? "raw small blocks" : "hashes alone"} ${way}`;
    const small = await compare(title, regtest, released, { ...SMALL, blocks }, ipc);
    target("times cheaper", small, { atLeast: 1 });
  }
}

export default async function () {
  using baseline = await loadBaseline();
  if (!baseline) return;
  {
    await using regtest = await startWithFullBlocks(["-rest"]);
    if (!regtest) return;
    await compareAll(regtest, baseline.btc, 3);
  }
  {
    await using regtest = (await startWithFullBlocks())!;
    await compareAll(regtest, baseline.btc, 1);
    if (regtest.name !== "knots") await compareAll(regtest, baseline.btc, 1, regtest.socket);
  }
  await using regtest = await startWithFullBlocks([], ["chain"]);
  if (regtest) await compareAll(regtest, baseline.btc, 1, regtest.socket);
}
