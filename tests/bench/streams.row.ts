// Many streams on one client: how often they fetch a block, and what they do to a payment.

import assert from "node:assert/strict";
import { connect, type Interceptor, type RpcClient, watchAddress } from "../../mod.ts";
import { range } from "../support/helpers.ts";
import { startCpuClock } from "./cpu.ts";
import {
  FIRST_FULL_HEIGHT,
  FULL_BLOCKS,
  type FullNode,
  startWithFullBlocks,
  usedAddress,
} from "./full_blocks.ts";
import { interleave, report, target } from "./harness.ts";

const LAST_FULL_HEIGHT = FIRST_FULL_HEIGHT + FULL_BLOCKS - 1;

/** The calls that make the node read a block. `spenttxouts` goes with `REST.block`. */
const READS = ["getblock", "REST.block", "getdescriptoractivity"];

/** Counts the reads of full blocks. */
function countFetches({ blocks }: FullNode) {
  const counter = { fetches: 0 };
  const intercept: Interceptor = async (call, next) => {
    const result = await next(call);
    if (READS.includes(call.method)) {
      const hashes = [(call.params as unknown[])[0]].flat();
      counter.fetches += blocks.filter(({ hash }) => hashes.includes(hash)).length;
    }
    return result;
  };
  return Object.assign(counter, { intercept });
}

/** Opens streams over the last `blocks` full blocks. The last block pays each of them once. */
function openStreams(node: RpcClient, count: number, blocks: number, onProgress?: () => void) {
  const options = { from: LAST_FULL_HEIGHT - blocks, until: LAST_FULL_HEIGHT, onProgress };
  return Promise.all(
    range(count).map(async (coin) => {
      const address = usedAddress(FULL_BLOCKS - 1, coin);
      assert.equal((await Array.fromAsync(watchAddress(node, address, options))).length, 1);
    }),
  );
}

async function manyStreams(regtest: FullNode) {
  console.log("\nStreams on one client, each for one address");
  for (const count of [1, 500]) {
    const counter = countFetches(regtest);
    await using node = await connect({ flags: regtest.flags, intercept: [counter.intercept] });
    const clock = startCpuClock(regtest.pid);
    await openStreams(node, count, FULL_BLOCKS);
    const [ofNode, ours] = [clock().node, clock().ours].map((ms) => (ms / FULL_BLOCKS).toFixed(1));
    console.log(`  ${count}: ${ofNode} ms a block in the node, ${ours} ms here`);
    target("fetches a block", counter.fetches / FULL_BLOCKS, { atMost: 1 });
  }
}

/** A wallet that has many confirmed coins, so that every payment is the same work. */
async function walletWithCoins(regtest: FullNode) {
  const wallet = await regtest.fundedWallet();
  const outputs: Record<string, number> = {};
  for (const _ of range(100)) outputs[await wallet.call("getnewaddress") as string] = 0.1;
  await wallet.call("sendmany", ["", outputs]);
  await regtest.mine();
  const { walletname } = await wallet.call("getwalletinfo") as { walletname: string };
  return walletname;
}

/** Pays while 40 streams read a full block, on their client or on another in the same process. */
async function paymentBesideStreams(regtest: FullNode) {
  const wallet = await walletWithCoins(regtest);
  await using shared = await connect({ flags: regtest.flags });
  await using other = await connect({ flags: regtest.flags });
  const payOn = (payer: RpcClient) => async () => {
    const started = Promise.withResolvers<void>();
    let starts = 0;
    const streams = openStreams(shared, 40, 1, () => {
      if (++starts === 40) started.resolve();
    });
    await Promise.race([started.promise, streams]);
    const start = performance.now();
    await payer.wallet(wallet).call("sendtoaddress", [usedAddress(0, 0), 0.01]);
    const elapsed = performance.now() - start;
    await streams;
    return elapsed;
  };
  const samples = await interleave({ "same client": payOn(shared), other: payOn(other) }, 21);
  report("A payment beside 40 streams on a full block", "ms", samples);
  target("times as long", samples["same client"].median / samples.other.median, { atMost: 2 });
}

export default async function () {
  for (const args of [["-rest"], []]) {
    await using regtest = await startWithFullBlocks(args);
    if (!regtest) return;
    await manyStreams(regtest);
    await paymentBesideStreams(regtest);
  }
}
