// Gives each row of the whitelist table in docs/operators.md a user who may call just its methods,
// and takes that row's use through a payment, its block, a reorg and its next block.

import assert from "node:assert/strict";
import {
  broadcast,
  broadcastUntilConfirmed,
  connect,
  fileJournal,
  followChain,
  ForbiddenError,
  type Outpoint,
  pay,
  type RpcClient,
  watchAddress,
  watchAddresses,
  watchCoin,
  watchFees,
  watchMempool,
  watchTips,
  watchTransaction,
  watchWallet,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { HTTP_NODES, startNode } from "../support/nodes.ts";
import { namesIn, readPage, sectionOf, tablesOf } from "./pages.ts";
import { rpcauthFlag } from "./rpcauth.ts";

const PASSWORD = "secret";

/** This is the P2WPKH address of the curve's generator, and its descriptor. */
const ADDRESS = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const DESCRIPTOR = "wpkh(0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798)";

/** The rows of the table, each with the name of its user. */
function readRows() {
  const [table] = tablesOf(sectionOf(readPage("docs/operators.md"), "Whitelists"));
  return table.map(([use, methods], index) => ({
    use: use.replaceAll("`", ""),
    user: `user${index}`,
    methods: namesIn(methods),
  }));
}

/** Starts a node at the height 101 that has the page's whitelists. */
async function startWhitelistedNode(name: typeof HTTP_NODES[number]) {
  const rows = readRows();
  const args = rows.flatMap(({ user, methods }) => [
    rpcauthFlag(user, PASSWORD),
    `-rpcwhitelist=${user}:${methods.join(",")}`,
  ]);
  return await startNode(name, { args: [...args, "-rpcwhitelistdefault=0"] });
}

/** A client of the user of a row. */
async function connectFor(regtest: RegtestNode, use: string): Promise<RpcClient> {
  const { user } = readRows().find((row) => row.use === use)!;
  const client = await connect({ url: regtest.url, user, password: PASSWORD });
  await assert.rejects(client.call("uptime"), ForbiddenError);
  return client;
}

/** A signed payment that has not been sent. */
interface Draft {
  txid: string;
  hex: string;
  coin: Outpoint;
}

async function draftPayment(wallet: RpcClient): Promise<Draft> {
  const request = { outputs: { [ADDRESS]: 1 }, options: { add_to_wallet: false } };
  const { txid, hex } = await wallet.call("send", request) as Draft;
  const { vin } = await wallet.call("decoderawtransaction", [hex]) as { vin: Outpoint[] };
  return { txid, hex, coin: { txid: vin[0].txid, vout: vin[0].vout } };
}

type Event = { type?: string; height?: number | null; reverted?: boolean };

/** An event in a few words, such as "reverted received 102". */
function summarize({ reverted, type, height }: Event): string {
  return [reverted && "reverted", type, height].filter(Boolean).join(" ");
}

interface StreamCase {
  use: string;
  open(node: RpcClient, draft: Draft): AsyncIterable<Event>;
  /** The newest event after each of the three steps, where the stream has one for it. */
  expected: [sent: string | null, mined: string | null, reorged: string | null];
}

const from = 101;
const confirmations = 6;

const STREAMS: StreamCase[] = [
  { use: "watchTips", open: (node) => watchTips(node), expected: ["101", "102", "103"] },
  {
    use: "followChain",
    open: (node) => followChain(node, { from }),
    expected: [null, "connected 102", "connected 103"],
  },
  {
    use: "followChain with blocks",
    open: (node) => followChain(node, { from, blocks: "prevouts" }),
    expected: [null, "connected 102", "connected 103"],
  },
  {
    use: "watchAddress, watchAddresses",
    open: (node) => watchAddress(node, ADDRESS, { from }),
    expected: [null, "received 102", "received 103"],
  },
  {
    use: "watchAddresses with mempool",
    open: (node) => watchAddresses(node, { addresses: [ADDRESS], from, mempool: true }),
    expected: ["received", "received 102", "received 103"],
  },
  {
    use: "watchAddresses with descriptors",
    open: (node) => watchAddresses(node, { descriptors: [DESCRIPTOR], from }),
    expected: [null, "received 102", "received 103"],
  },
  {
    use: "watchTransaction",
    open: (node, { txid }) => watchTransaction(node, txid, { from }),
    expected: ["mempool", "confirmed 102", "confirmed 103"],
  },
  {
    use: "watchCoin",
    open: (node, { coin }) => watchCoin(node, coin, { from, confirmations }),
    expected: ["spent", "spent 102", "spent 103"],
  },
  {
    use: "watchWallet",
    open: (node) => watchWallet(node.wallet("test"), { from }),
    expected: ["sent", "sent 102", "sent 103"],
  },
  { use: "watchMempool", open: (node) => watchMempool(node), expected: ["added", "removed", null] },
  {
    use: "watchMempool with transactions",
    open: (node) => watchMempool(node, { transactions: true }),
    expected: ["added", "removed", null],
  },
  // A regtest node has no estimates, so they never change.
  {
    use: "watchFees",
    open: (node) => watchFees(node, { targets: [2] }),
    expected: ["101", null, null],
  },
  {
    use: "broadcast, broadcastUntilConfirmed",
    open: (node, { hex }) => broadcastUntilConfirmed(node, hex, { confirmations }),
    expected: ["mempool", "confirmed 102", "confirmed 103"],
  },
];

testWith("permissions", "every row of the whitelist table is tried", () => {
  assert.deepEqual(readRows().map(({ use }) => use), [...STREAMS.map(({ use }) => use), "pay"]);
});

for (const name of HTTP_NODES) {
  testWith(name, `each stream works with just the methods of its row [${name}]`, async () => {
    await using regtest = await startWhitelistedNode(name);
    const draft = await draftPayment(await regtest.fundedWallet());
    await using clients = new AsyncDisposableStack();
    const controller = new AbortController();
    const newest = new Map<string, string>();
    const failures: Error[] = [];

    async function read({ use, open }: StreamCase, node: RpcClient): Promise<void> {
      try {
        for await (const event of open(node, draft)) newest.set(use, summarize(event));
      } catch (cause) {
        if (!controller.signal.aborted) failures.push(new Error(`${use} failed`, { cause }));
      }
    }

    async function untilStep(step: number): Promise<void> {
      for (const { use, expected } of STREAMS) {
        if (expected[step] === null) continue;
        await eventually(() => {
          if (failures.length > 0) throw failures[0];
          return newest.get(use) === expected[step];
        }, `"${expected[step]}" of ${use}`);
      }
    }

    // The last of the streams sends the payment.
    for (const stream of STREAMS) {
      const node = clients.use(await connectFor(regtest, stream.use));
      const reading = read(stream, node.with({ signal: controller.signal }));
      clients.defer(() => {
        controller.abort();
        return reading;
      });
    }
    await untilStep(0);

    const [block] = await regtest.mine();
    await untilStep(1);

    await regtest.client.call("invalidateblock", [block]);
    await regtest.client.call("generateblock", ["raw(51)", []]);
    await regtest.mine();
    await untilStep(2);
    assert.deepEqual(failures, []);
  });

  testWith(
    name,
    `pay and broadcast work with just the methods of their rows [${name}]`,
    async () => {
      await using regtest = await startWhitelistedNode(name);
      const wallet = await regtest.fundedWallet();
      await using payer = await connectFor(regtest, "pay");
      await using sender = await connectFor(regtest, "broadcast, broadcastUntilConfirmed");
      using dir = tempDir();
      const journal = fileJournal(dir.path);
      const payOnce = (id: string) =>
        pay(payer.wallet("test"), { id, outputs: { [ADDRESS]: 50_000n }, fee_rate: 2, journal });
      const statusesOf = async (id: string) => {
        const { status, hex } = await payOnce(id);
        return [status, (await broadcast(sender, hex)).status];
      };

      assert.deepEqual(await statusesOf("first"), ["accepted", "known"]);
      assert.deepEqual(await statusesOf("first"), ["known", "known"]);
      await regtest.mine();
      assert.deepEqual(await statusesOf("first"), ["confirmed", "confirmed"]);

      const { txid } = await payOnce("bumped");
      // The wallet hears of a broadcast in the background.
      await regtest.client.call("syncwithvalidationinterfacequeue");
      await wallet.call("bumpfee", [txid]);
      assert.deepEqual(await statusesOf("bumped"), ["conflicted", "conflicted"]);
      await regtest.mine();
      assert.deepEqual(await statusesOf("bumped"), ["conflicted", "conflicted"]);
    },
  );
}
