// Indexes a node that has Chain: reads every block, then follows it through notifications. Each
// line of standard input is a transaction in hex, which is broadcast.
//   deno run -A examples/indexer.ts SOCKET

import { createInterface } from "node:readline";
import process from "node:process";
import { connectIpc, decodeBlock, decodeHex, type RawBlock } from "@btc-toolkit/btc";

await using ipc = await connectIpc(Deno.args[0]);

/** The hash at each height, and the height of each transaction. */
const hashes: string[] = [];
const heights = new Map<string, number>();

function connect({ height, hash, data }: RawBlock): void {
  hashes[height] = hash;
  for (const { txid } of decodeBlock(data).transactions) heights.set(txid, height);
  console.log(JSON.stringify({ connected: height, hash, transactions: heights.size }));
}

function disconnect({ height, hash, data }: RawBlock): void {
  hashes.length = height;
  for (const { txid } of decodeBlock(data).transactions) heights.delete(txid);
  console.log(JSON.stringify({ disconnected: height, hash, transactions: heights.size }));
}

// Subscribing comes first, so that no block falls between the two. Events wait for the catch-up,
// and those that it has covered already are passed over.
const caughtUp = Promise.withResolvers<void>();
await using _subscription = await ipc.chain.handleNotifications({
  async blockConnected(block): Promise<void> {
    await caughtUp.promise;
    if (block.previousHash === hashes.at(-1)) connect(block);
  },
  async blockDisconnected(block): Promise<void> {
    await caughtUp.promise;
    if (block.hash === hashes.at(-1)) disconnect(block);
  },
});
for await (const block of ipc.chain.blocks(0)) connect(block);
caughtUp.resolve();

for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify({ broadcast: await ipc.chain.broadcastTransaction(decodeHex(line)) }));
}
