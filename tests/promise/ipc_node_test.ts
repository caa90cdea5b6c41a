// The IPC client on real nodes: Mining on each that has a socket, and Chain on the one that has it.

import {
  connectIpc,
  decodeBlock,
  decodeHex,
  encodeHex,
  followChain,
  type RemovalReason,
  watchTips,
} from "@btc-toolkit/btc";
import assert from "node:assert/strict";
import { startBtc } from "../support/cli.ts";
import { delay, eventually, lines, take } from "../support/helpers.ts";
import { CHAIN_NODES, IPC_NODES, testOnNodes } from "../support/nodes.ts";
import {
  ADDRESS,
  BLOCKS,
  COIN,
  HASHES,
  paymentFrom,
  SCRIPT,
  SECOND_PAYMENT,
  submitChain,
  TIP,
} from "./chain.ts";
import { assertHas, btcJson } from "./support.ts";

const blockAt = (height: number) => ({ height, hash: HASHES[height] });
const rawBlockAt = (height: number) => ({ ...blockAt(height), data: decodeHex(BLOCKS[height]) });

testOnNodes(
  IPC_NODES,
  "a released program mines and follows over IPC",
  async (regtest) => {
    await submitChain(regtest.client);
    await using ipc = await connectIpc(regtest.socket, regtest.options);
    assertHas(await ipc.mining.waitTipChanged(HASHES[TIP], { timeout: 10 }), blockAt(TIP));
    await regtest.client.call("sendrawtransaction", [encodeHex(paymentFrom(3).raw)]);
    using template = await ipc.mining.createNewBlock({ cooldown: false });
    assert.deepEqual(await template.getTxFees(), [10_000n]);
    assert.equal(decodeBlock(await template.getBlock()).previousHash, HASHES[TIP]);
    assert.equal(await ipc.rpc.call("getblockcount"), TIP);
    await using tips = watchTips(ipc);
    assertHas(await take(tips, 1), [blockAt(TIP)]);
    await using blocks = followChain(ipc, { from: 103 });
    assertHas(await take(blocks, 2), [blockAt(104), blockAt(TIP)]);

    // On a test network, a node offers new templates without end while its tip is old.
    await regtest.mine();
    using fresh = await ipc.mining.createNewBlock({ cooldown: false });
    assert.equal(await fresh.waitNext({ timeout: 10 }), null);
  },
);

/** Each read of Chain with the parameters that `btc ipc call` names, in order, and its result. */
const CHAIN_READS: [method: string, params: object, result: unknown][] = [
  ["getHeight", {}, TIP],
  ["getBlockHash", { height: 5 }, HASHES[5]],
  ["findBlock", { hash: HASHES[5], fields: ["time"] }, { ...blockAt(5), time: 1_700_000_005 }],
  ["findAncestorByHeight", { hash: HASHES[5], height: 2, fields: [] }, blockAt(2)],
  ["findAncestorByHash", { hash: HASHES[5], ancestorHash: HASHES[2], fields: [] }, blockAt(2)],
  ["findCommonAncestor", { hash1: HASHES[5], hash2: HASHES[3], fields: [] }, blockAt(3)],
  [
    "findFirstBlockWithTimeAndHeight",
    { minTime: 1_700_000_007, minHeight: 2, fields: [] },
    blockAt(7),
  ],
  ["findLocatorFork", { locator: [HASHES[9]] }, 9],
  ["findBlocksAfter", { hash: HASHES[5], count: 2 }, [blockAt(6), blockAt(7)]],
  ["getHeaders", { locator: [HASHES[104]] }, [{ ...blockAt(TIP), previousHash: HASHES[104] }]],
  ["haveBlockOnDisk", { height: 5 }, true],
  ["hasBlocks", { hash: HASHES[5], minHeight: 1 }, true],
  ["havePruned", {}, false],
  ["getPruneHeight", {}, null],
  ["isInitialBlockDownload", {}, true],
  ["findCoins", { outpoints: [{ txid: SECOND_PAYMENT.txid, vout: 0 }] }, [{
    height: 104,
    coinbase: false,
  }]],
  ["isInMempool", { txid: SECOND_PAYMENT.txid }, false],
  ["hasDescendantsInMempool", { txid: SECOND_PAYMENT.txid }, false],
  ["getTransactionAncestry", { txid: SECOND_PAYMENT.txid }, { ancestors: 0, ancestorSize: 0 }],
  ["requestMempoolTransactions", {}, []],
  ["estimateSmartFee", { blocks: 6 }, null],
  ["estimateMaxBlocks", {}, 1008],
];

testOnNodes(
  CHAIN_NODES,
  "each released read of Chain works, also from btc ipc call",
  async (regtest) => {
    await submitChain(regtest.client);
    await using ipc = await connectIpc(regtest.socket);
    const { chain } = ipc;
    const call = (method: string, params: object = {}) =>
      btcJson(["ipc", "call", `Chain.${method}`, JSON.stringify(params), ...regtest.flags]);
    for (const [method, params, result] of CHAIN_READS) {
      assertHas(await Reflect.get(chain, method).apply(chain, Object.values(params)), result);
      assertHas(await call(method, params), [result]);
    }
    for (
      const method of [
        "mempoolMinFee",
        "relayMinFee",
        "relayIncrementalFee",
        "relayDustFee",
      ] as const
    ) {
      const sats: bigint = await chain[method]();
      // The mempool asks for no fee of its own until it is full.
      assert.equal(sats > 0n, method !== "mempoolMinFee");
      assert.deepEqual(await call(method), [Number(sats)]);
    }
    const fields = [
      "time",
      "maxTime",
      "mtpTime",
      "inActiveChain",
      "locator",
      "nextBlock",
      "data",
    ] as const;
    assertHas(await chain.findBlock(HASHES[1], fields), {
      ...rawBlockAt(1),
      maxTime: 1_700_000_001,
      mtpTime: 1_700_000_001,
      inActiveChain: true,
      locator: [HASHES[1], HASHES[0]],
      nextBlock: blockAt(2),
    });
    assertHas(await chain.getHeaders([HASHES[1]], { count: 2 }), [blockAt(2), blockAt(3)]);
    assertHas(await Array.fromAsync(chain.blocks(104, { maxBytes: 1000 })), [
      rawBlockAt(104),
      rawBlockAt(TIP),
    ]);
    assertHas(await Array.fromAsync(chain.readBlocks([blockAt(9)], { maxBytes: 1000 })), [
      rawBlockAt(9),
    ]);
    assertHas(await chain.findCoins([{ txid: SECOND_PAYMENT.txid, vout: 0 }]), [{
      sats: COIN,
      script: SCRIPT,
    }]);
    assert.equal(await chain.estimateSmartFee(6, { conservative: true }), null);
    assert.ok(await chain.guessVerificationProgress(HASHES[TIP]) > 0);

    const tipAsJson = [{ ...blockAt(TIP), data: BLOCKS[TIP] }];
    assertHas(await call("blocks", { first: TIP, maxBytes: 1000 }), tipAsJson);
    assertHas(await call("readBlocks", { refs: [blockAt(TIP)], maxBytes: 1000 }), tipAsJson);
    assertHas(await call("getHeaders", { locator: [HASHES[1]], count: 1 }), [[blockAt(2)]]);
    assertHas(await call("estimateSmartFee", { numBlocks: 6, conservative: true }), [null]);
    assertHas(await call("findCommonAncestor", { blockHash1: HASHES[5], blockHash2: HASHES[3] }), [
      blockAt(3),
    ]);
    assertHas(await call("findAncestorByHeight", { blockHash: HASHES[5], ancestorHeight: 2 }), [
      blockAt(2),
    ]);
    assert.ok((await call("guessVerificationProgress", { hash: HASHES[TIP] }))[0] > 0);
    const { raw, txid } = paymentFrom(3);
    assert.deepEqual(
      await call("broadcastTransaction", {
        transaction: encodeHex(raw),
        maxTxFee: 20_000,
        method: "mempool",
      }),
      [txid],
    );
    assert.deepEqual(await call("isRBFOptIn", { tx: encodeHex(raw) }), [true]);
  },
);

testOnNodes(CHAIN_NODES, "Chain broadcasts and notifies as released", async (regtest, name) => {
  await submitChain(regtest.client);
  await using ipc = await connectIpc(regtest.socket);
  const seen = new Set<string>();
  await using subscription = await ipc.chain.handleNotifications({
    transactionAddedToMempool: ({ txid }) => seen.add(`added ${txid}`),
    transactionRemovedFromMempool: ({ txid }, reason: RemovalReason) =>
      seen.add(`${reason} ${txid}`),
    blockConnected: ({ height, previousHash }) =>
      seen.add(`connected ${height} on ${previousHash}`),
    blockDisconnected: ({ hash }) => seen.add(`disconnected ${hash}`),
    updatedBlockTip: () => seen.add("tip"),
    chainStateFlushed: (locator) => seen.add(`flushed ${locator[0]}`),
  }, { signal: new AbortController().signal });

  const payment = paymentFrom(3);
  await assert.rejects(ipc.chain.broadcastTransaction(payment.raw, { maxTxFee: 9_999n }));
  assert.equal(
    await ipc.chain.broadcastTransaction(payment.raw, { method: "mempool" }),
    payment.txid,
  );
  assert.equal(await ipc.chain.isRBFOptIn(payment.raw), true);
  assertHas(await ipc.chain.getTransactionAncestry(payment.txid), {
    ancestors: 1,
    clusterCount: 1,
    ancestorSize: 117,
    ancestorFees: 10_000n,
  });
  const untilSeen = (event: string) => eventually(() => seen.has(event), event);
  await untilSeen(`added ${payment.txid}`);
  await ipc.chain.broadcastTransaction(paymentFrom(3, 50_000n).raw, { method: "relay" });
  await untilSeen(`replaced ${payment.txid}`);
  const [hash] = await regtest.mine();
  await untilSeen(`connected 106 on ${HASHES[TIP]}`);
  await untilSeen("tip");
  // The stand-in cannot see a flush.
  if (name === "chain") {
    await regtest.client.call("gettxoutsetinfo");
    await untilSeen(`flushed ${hash}`);
  }
  await regtest.client.call("invalidateblock", [hash]);
  await untilSeen(`disconnected ${hash}`);
  await subscription.close();
  await subscription.closed;

  const child = startBtc(["ipc", "call", "Chain.handleNotifications", ...regtest.flags]);
  const output = lines(child.stdout);
  const line = output.next();
  await eventually(async () => {
    await regtest.mine(1, ADDRESS);
    return await Promise.race([line, delay(200)]);
  });
  child.kill("SIGINT");
  await Promise.all([
    Array.fromAsync(output),
    child.stdin.close(),
    child.stderr.cancel(),
    child.status,
  ]);
  const { event, args } = JSON.parse((await line).value!);
  assert.match(event, /^(blockConnected|updatedBlockTip|transactionRemovedFromMempool)$/);
  assert.ok(Array.isArray(args));
});
