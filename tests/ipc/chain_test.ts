import assert from "node:assert/strict";
import {
  connectIpc,
  decodeHex,
  encodeHex,
  PrunedError,
  toSats,
  UnsupportedError,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { start } from "../support/cli.ts";
import { eventually, failure, lines, range, take } from "../support/helpers.ts";
import { repoPath } from "../support/needs.ts";
import { CHAIN_NODES, testOnNodes } from "../support/nodes.ts";

const UNKNOWN = "ab".repeat(32);
const example = (name: string) => [Deno.execPath(), "run", "-qA", repoPath(`examples/${name}.ts`)];

// deno-lint-ignore no-explicit-any -- each test reads a few fields of Core's replies.
const rpcOf = ({ client }: RegtestNode) => (method: string, ...params: unknown[]): Promise<any> =>
  client.call(method, params);

/** Mines an empty block that differs from every other, and gives its hash. */
async function mineRival(regtest: RegtestNode): Promise<string> {
  const script = `raw(04${crypto.randomUUID().slice(0, 8)})`;
  return (await rpcOf(regtest)("generateblock", script, [])).hash;
}

testOnNodes(CHAIN_NODES, "Chain", async (regtest, _, t) => {
  const rpc = rpcOf(regtest);
  await regtest.fundedWallet();
  const hashes = [
    await rpc("getblockhash", 0),
    ...await Promise.all(range(101).map((at) => rpc("getblockhash", at + 1))),
    ...await regtest.mine(899),
  ];
  await using ipc = await connectIpc(regtest.socket);
  const { chain } = ipc;
  const signed = async (outputs: object, fee_rate = 2) =>
    await rpc("send", outputs, null, null, fee_rate, { add_to_wallet: false });

  await t.step("reads 1,000 blocks byte for byte as getblock does", async () => {
    let height = 0;
    for await (const block of chain.blocks(0)) {
      assert.deepEqual([block.height, encodeHex(block.data)], [
        height,
        await rpc("getblock", hashes[height++], 0),
      ]);
    }
    assert.equal(height, 1001);
  });

  await t.step("finds blocks, ancestors and headers", async () => {
    const found = (await chain.findBlock(hashes[50], [
      "time",
      "mtpTime",
      "inActiveChain",
      "locator",
      "nextBlock",
    ]))!;
    const { time, mediantime } = await rpc("getblockheader", hashes[50]);
    assert.deepEqual([found.time, found.mtpTime, found.inActiveChain, found.nextBlock?.hash], [
      time,
      mediantime,
      true,
      hashes[51],
    ]);
    assert.equal(await chain.findLocatorFork([UNKNOWN, ...found.locator]), 50);
    assert.deepEqual(
      (await chain.getHeaders(found.locator, { count: 70 })).map(({ hash }) => hash),
      hashes.slice(51, 121),
    );
    assert.equal((await chain.findCommonAncestor(hashes[9], hashes[70]))!.height, 9);
    assert.deepEqual([
      await chain.findAncestorByHash(hashes[9], hashes[70]),
      await chain.findBlock(UNKNOWN),
    ], [null, null]);
    assert.deepEqual([
      await chain.getPruneHeight(),
      await chain.havePruned(),
      await chain.hasBlocks(hashes[9]),
    ], [null, false, true]);
  });

  await t.step("gives fee rates as JSON-RPC does", async () => {
    const { relayfee, incrementalfee } = await rpc("getnetworkinfo");
    assert.deepEqual([
      await chain.relayMinFee(),
      await chain.relayIncrementalFee(),
      await chain.estimateSmartFee(2),
    ], [toSats(relayfee), toSats(incrementalfee), null]);
  });

  await t.step(
    "broadcasts within a fee cap, and finds coins of every compressed form",
    async () => {
      const types = ["legacy", "p2sh-segwit", "bech32m"];
      const { hex, txid } = await signed(
        Object.fromEntries(
          await Promise.all(
            types.map(async (
              type,
              at,
            ) => [await rpc("getnewaddress", "", type), [1, 0.12345678, 0.05][at]]),
          ),
        ),
      );
      assert.match(
        (await failure(chain.broadcastTransaction(decodeHex(hex), { maxTxFee: 10n }))).message,
        /over maxTxFee/,
      );
      assert.equal(await chain.broadcastTransaction(decodeHex(hex)), txid);
      assert.deepEqual([
        await chain.isInMempool(txid),
        (await chain.getTransactionAncestry(txid)).ancestors,
      ], [true, 1]);
      const x = "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798";
      const coins = range(5).map((vout) => ({ txid, vout }));
      for (
        const key of [
          `02${x}`,
          `04${x}483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8`,
        ]
      ) {
        coins.push({
          txid: (await rpc("getblock", (await rpc("generateblock", `pk(${key})`, [])).hash)).tx[0],
          vout: 0,
        });
      }
      const expected = await Promise.all(
        coins.map(({ txid, vout }) => rpc("gettxout", txid, vout)),
      );
      assert.deepEqual(
        (await chain.findCoins(coins)).map((coin) =>
          coin && [coin.sats, encodeHex(coin.script), coin.coinbase, coin.height === null]
        ),
        expected.map((coin) =>
          coin &&
          [toSats(coin.value), coin.scriptPubKey.hex, coin.coinbase, coin.confirmations === 0]
        ),
      );
    },
  );

  await t.step("the example indexes, follows a reorg, and broadcasts", async () => {
    const child = start([...example("indexer"), regtest.socket]);
    const output = lines(child.stdout);
    const next = async (count: number) =>
      (await take(output, count)).map((line) => JSON.parse(line));
    const { hash } = (await next(1003)).at(-1);
    await rpc("invalidateblock", hash);
    const mined = await regtest.mine(2);
    assert.deepEqual(
      (await next(3)).map((each) => [each.connected ?? -each.disconnected, each.hash]),
      [[-1002, hash], [1002, mined[0]], [1003, mined[1]]],
    );
    await rpc("syncwithvalidationinterfacequeue");
    const { hex, txid } = await signed({ data: "00" });
    await new Blob([hex + "\n"]).stream().pipeTo(child.stdin);
    assert.deepEqual(await next(1), [{ broadcast: txid }]);
    await Promise.all([output.next(), child.stderr.cancel()]);
    assert.deepEqual([(await child.status).code, await rpc("getrawmempool")], [0, [txid]]);
  });
});

testOnNodes(CHAIN_NODES, "Chain tells a stale branch from the active one", async (regtest) => {
  const rpc = rpcOf(regtest);
  const old = await regtest.mine(6);
  await rpc("invalidateblock", old[3]);
  const rivals = [await mineRival(regtest), await mineRival(regtest)];
  await using ipc = await connectIpc(regtest.socket);
  const { chain } = ipc;

  assert.equal(await chain.getHeight(), 5);
  assert.deepEqual(await chain.findBlock(old[3], ["inActiveChain", "nextBlock"]), {
    height: 4,
    hash: old[3],
    inActiveChain: false,
    nextBlock: null,
  });
  assert.deepEqual(await chain.findCommonAncestor(old[5], rivals[1]), { height: 3, hash: old[2] });
  assert.deepEqual(await chain.findAncestorByHash(old[5], old[3]), { height: 4, hash: old[3] });
  assert.equal(await chain.findAncestorByHash(rivals[1], old[3]), null);
  assert.equal(await chain.findAncestorByHash(UNKNOWN, old[0]), null);
  assert.equal(await chain.findLocatorFork(old.toReversed()), 3);
  assert.deepEqual(await chain.findBlocksAfter(old[3], 10), []);
  assert.deepEqual(await Array.fromAsync(chain.blocks(6)), []);

  const refs = old.map((hash, index) => ({ height: index + 1, hash }));
  const blocks = await Array.fromAsync(chain.readBlocks(refs));
  assert.deepEqual(
    blocks.map(({ data }) => encodeHex(data)),
    await Promise.all(old.map((hash) => rpc("getblock", hash, 0))),
  );

  const { time } = await rpc("getblockheader", old[0]);
  assert.deepEqual(await chain.findFirstBlockWithTimeAndHeight(time, 0, ["maxTime"]), {
    height: 1,
    hash: old[0],
    maxTime: time,
  });
  assert.equal(await chain.findFirstBlockWithTimeAndHeight(0, 6), null);
  assert.equal(await chain.isInitialBlockDownload(), false);
  assert.ok(await chain.guessVerificationProgress(rivals[1]) > 0.9);
  assert.equal(await chain.guessVerificationProgress(UNKNOWN), 0);
  assert.match(
    (await failure(chain.findBlock(old[0], ["size" as never]))).message,
    /no field size/,
  );
});

testOnNodes(CHAIN_NODES, "Chain calls only a pruned block pruned", async (regtest) => {
  const rpc = rpcOf(regtest);
  const hashes = await regtest.mine(800);
  await rpc("pruneblockchain", 400);
  const { pruneheight } = await rpc("getblockchaininfo");
  const unsent = await rpc("generateblock", "raw(51)", [], false);
  await rpc("submitheader", unsent.hex.slice(0, 160));
  await using ipc = await connectIpc(regtest.socket);
  const { chain } = ipc;
  const read = (height: number, hash: string) => chain.readBlocks([{ height, hash }]).next();

  const lastPruned = pruneheight - 1;
  assert.deepEqual([await chain.havePruned(), await chain.getPruneHeight()], [true, lastPruned]);
  assert.equal(await chain.haveBlockOnDisk(lastPruned), false);
  assert.equal(await chain.haveBlockOnDisk(pruneheight), true);
  assert.equal(await chain.hasBlocks(hashes[799], lastPruned), false);
  assert.equal(await chain.hasBlocks(hashes[799], pruneheight), true);

  const pruned = await failure(read(lastPruned, hashes[lastPruned - 1]));
  assert.ok(pruned instanceof PrunedError, pruned);
  assert.deepEqual([pruned.name, pruned.height], ["UnsupportedError", lastPruned]);
  assert.match(pruned.message, /it is pruned/);

  const others = [
    { error: await failure(read(801, unsent.hash)), cause: /has only the header/ },
    { error: await failure(read(5, UNKNOWN)), cause: /does not know the block/ },
  ];
  for (const { error, cause } of others) {
    assert.equal(error.constructor, UnsupportedError);
    assert.match(error.message, cause);
    assert.doesNotMatch(error.message, /prune/);
  }
}, { args: ["-prune=1", "-fastprune"] });

testOnNodes(CHAIN_NODES, "Chain shows the mempool as JSON-RPC does", async (regtest) => {
  const rpc = rpcOf(regtest);
  await regtest.fundedWallet();
  await using ipc = await connectIpc(regtest.socket);
  const { chain } = ipc;
  const pay = async (options: object) => {
    const outputs = { [await rpc("getnewaddress")]: 1 };
    const all = { add_to_wallet: false, ...options };
    const { txid, hex } = await rpc("send", outputs, null, null, 2, all);
    return { txid, raw: decodeHex(hex) };
  };

  const parent = await pay({ replaceable: false });
  assert.equal(await chain.isRBFOptIn(parent.raw), null);
  assert.equal(await chain.broadcastTransaction(parent.raw, { method: "mempool" }), parent.txid);
  assert.equal(await chain.broadcastTransaction(parent.raw), parent.txid);
  assert.equal(await chain.isRBFOptIn(parent.raw), false);
  assert.equal(await chain.hasDescendantsInMempool(parent.txid), false);

  // The wallet learns of the parent in the background.
  await rpc("syncwithvalidationinterfacequeue");
  const spent = { txid: parent.txid, vout: 0 };
  const child = await pay({ replaceable: true, inputs: [spent], add_inputs: true });
  assert.equal(await chain.isRBFOptIn(child.raw), true);
  await chain.broadcastTransaction(child.raw, { maxTxFee: 0n });
  assert.equal(await chain.hasDescendantsInMempool(parent.txid), true);
  const entry = await rpc("getmempoolentry", child.txid);
  assert.deepEqual(await chain.getTransactionAncestry(child.txid), {
    ancestors: 2,
    clusterCount: 2,
    ancestorSize: entry.ancestorsize,
    ancestorFees: toSats(entry.fees.ancestor),
  });
  const mempool = await chain.requestMempoolTransactions();
  assert.deepEqual(mempool.map(({ txid }) => txid).sort(), [parent.txid, child.txid].sort());
  assert.equal((await chain.findCoins([spent]))[0]?.height, null);

  await regtest.mine();
  const coins = await chain.findCoins([spent, { txid: child.txid, vout: 0 }]);
  assert.deepEqual(coins.map((coin) => coin && coin.height), [null, 102]);
  assert.equal(await chain.isInMempool(child.txid), false);
  const confirmed = await failure(chain.broadcastTransaction(child.raw));
  assert.match(confirmed.message, /confirmed already/);
  assert.equal(confirmed.sent, true);
  // The first input's txid follows the version, the witness marker and the count of inputs.
  const orphan = child.raw.slice().fill(0xab, 7, 39);
  assert.match((await failure(chain.broadcastTransaction(orphan))).message, /missingorspent/);
  const unknownMethod = chain.broadcastTransaction(orphan, { method: "private" as never });
  assert.match((await failure(unknownMethod)).message, /relay or mempool/);

  assert.deepEqual(
    [await chain.mempoolMinFee(), await chain.relayDustFee(), await chain.estimateMaxBlocks()],
    [0n, 4000n, 1008],
  );
}, { args: ["-dustrelayfee=0.00004"] });

testOnNodes(CHAIN_NODES, "a subscription reports the mempool and a reorg", async (regtest) => {
  const rpc = rpcOf(regtest);
  await regtest.fundedWallet();
  await using ipc = await connectIpc(regtest.socket);
  await rpc("syncwithvalidationinterfacequeue");
  const events: string[] = [];
  let tipUpdates = 0;
  const controller = new AbortController();
  await using subscription = await ipc.chain.handleNotifications({
    transactionAddedToMempool: ({ txid }) => events.push(`added ${txid}`),
    transactionRemovedFromMempool: ({ txid }, reason) => events.push(`${reason} ${txid}`),
    blockConnected: (block) => events.push(`connected ${block.height} ${block.hash}`),
    blockDisconnected: (block) => events.push(`disconnected ${block.hash} ${block.previousHash}`),
    updatedBlockTip: () => tipUpdates++,
  }, { signal: controller.signal });
  const expect = async (...expected: string[]) => {
    await eventually(() => events.length >= expected.length, expected.join(", "));
    assert.deepEqual(events.splice(0), expected);
  };

  const first = await rpc("sendtoaddress", await rpc("getnewaddress"), 1);
  await expect(`added ${first}`);
  const { txid: second } = await rpc("bumpfee", first);
  await expect(`replaced ${first}`, `added ${second}`);
  const parent = await rpc("getbestblockhash");
  const [mined] = await regtest.mine();
  await expect(`connected 102 ${mined}`);
  await eventually(() => tipUpdates === 1, "the tip to settle");
  await rpc("invalidateblock", mined);
  await expect(`disconnected ${mined} ${parent}`, `added ${second}`);
  const rival = await mineRival(regtest);
  await expect(`connected 102 ${rival}`);

  controller.abort();
  await subscription.closed;
  const witness = Promise.withResolvers();
  await using _next = await ipc.chain.handleNotifications({ blockConnected: witness.resolve });
  await regtest.mine();
  await witness.promise;
  assert.deepEqual(events, []);
});

testOnNodes(CHAIN_NODES, "a subscription ends with its node", async (regtest) => {
  await using ipc = await connectIpc(regtest.socket);
  const subscription = await ipc.chain.handleNotifications({});
  await regtest.kill();
  assert.equal((await failure(subscription.closed)).name, "ConnectionError");
  assert.equal((await failure(ipc.chain.handleNotifications({}))).sent, false);
  assert.match((await failure(connectIpc(regtest.socket))).message, /it is stale/);
});
