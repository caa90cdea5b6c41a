import assert from "node:assert/strict";
import {
  broadcast,
  clientFrom,
  ConfigError,
  connect,
  ConnectionError,
  fileJournal,
  type Journal,
  JournalError,
  pay,
  type PayOptions,
  RpcError,
} from "../../mod.ts";
import { failure, range } from "../support/helpers.ts";
import { startNode, testOnNodes } from "../support/nodes.ts";
import { relay } from "../support/servers.ts";
import { inputsOf, memoryJournal, Shop } from "./shop.ts";
import { ask, clientOf, FORGETFUL, mineOnly, PAY_NODES, QUICK, spend } from "./support.ts";

testOnNodes(PAY_NODES, "pay()", async (regtest, _, t) => {
  using shop = await Shop.open(regtest);
  const { bank, journal } = shop;
  const node = regtest.client;

  await t.step("gives the same transaction at every call, through a reorg too", async () => {
    const { wallet } = await bank.walletWithCoins(2);
    const order = await shop.order();
    const first = await pay(wallet, order);
    assert.deepEqual(first, { txid: first.txid, hex: first.hex, status: "accepted" });
    const { fees, vsize } = await ask(node, "getmempoolentry", first.txid);
    assert.ok(Math.abs(fees.base * 1e8 - 5 * vsize) <= 5);
    const again = { ...order, fee_rate: 50, journal: fileJournal(shop.folder) };
    assert.deepEqual(await pay(wallet, again), { ...first, status: "known" });
    const [block] = await regtest.mine();
    assert.deepEqual(await pay(wallet, order), { ...first, status: "confirmed" });
    await ask(node, "invalidateblock", block);
    await mineOnly(regtest);
    assert.deepEqual(await pay(wallet, order), { ...first, status: "known" });
    await shop.assertPaidOnce(order);
    await shop.assertAllSpendable(wallet);
    const sweep = await ask(shop.receiver, "sendall", [await ask(wallet, "getnewaddress")]);
    await broadcast(node, (await ask(shop.receiver, "gettransaction", sweep.txid)).hex);
    await regtest.mine();
    assert.equal((await failure(ask(node, "sendrawtransaction", first.hex))).code, -25);
    assert.deepEqual(await pay(wallet, order), { ...first, status: "confirmed" });
  });

  await t.step("refuses an id with other outputs, or from another wallet", async () => {
    const { wallet } = await bank.walletWithCoins(1);
    const order = await shop.order();
    const [address] = Object.keys(order.outputs);
    const other = (await shop.order()).outputs;
    await pay(wallet, order);
    for (const outputs of [{ [address]: 50_001n }, other, { ...order.outputs, ...other }]) {
      const error = await failure(pay(wallet, { ...order, outputs }));
      assert.ok(error instanceof ConfigError);
      assert.match(error.message, /is taken by a payment with other outputs/);
    }
    const shouted = { [address.toUpperCase()]: 50_000n };
    assert.equal((await pay(wallet, { ...order, outputs: shouted })).status, "known");
    const error = await failure(pay(bank.source, order));
    assert.match(error.message, /is taken by a payment from the wallet "wallet\d+"/);
    assert.equal(error.sent, true);
    await shop.assertPaidOnce(order);
  });

  await t.step("records nothing when the wallet cannot pay", async () => {
    const { wallet } = await bank.wallet([0.1], { passphrase: "secret" });
    const order = await shop.order();
    const [address] = Object.keys(order.outputs);
    const cases: [Partial<PayOptions>, RegExp][] = [
      [{}, /Please enter the wallet passphrase/],
      [{ outputs: { [address]: 20_000_000n } }, /Insufficient funds/],
      [{ outputs: { [address]: 1n } }, /amount too small/],
      [{ outputs: { bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4: 5000n } }, /Invalid Bitcoin addr/],
      [{ fee_rate: 0.001 }, /lower than the minimum fee rate/],
    ];
    for (const [change, reason] of cases) {
      const error = await failure(pay(wallet, { ...order, ...change }));
      assert.ok(error instanceof RpcError);
      assert.match(error.message, reason);
      assert.equal(error.sent, false);
      assert.equal(await journal.get(order.id), undefined);
    }
    await ask(wallet, "walletpassphrase", "secret", 600);
    const estimated = { ...order, fee_rate: undefined, conf_target: 3 };
    assert.equal((await pay(wallet, estimated)).status, "accepted");
    await ask(wallet, "walletlock");
    assert.equal((await pay(wallet, order)).status, "known");
  });

  await t.step("says conflicted after a fee bump, and that the bump pays", async () => {
    const { wallet } = await bank.walletWithCoins(2);
    const order = await shop.order();
    const first = await pay(wallet, order);
    const bump = await ask(wallet, "bumpfee", first.txid);
    await broadcast(node, (await ask(wallet, "gettransaction", bump.txid)).hex);
    const bumped = {
      ...first,
      status: "conflicted",
      replacedBy: bump.txid,
      isPaidByReplacement: true,
    };
    assert.deepEqual(await pay(wallet, order), { ...bumped, conflictDepth: 0 });
    await regtest.mine(2);
    assert.deepEqual(await pay(wallet, order), { ...bumped, conflictDepth: 2 });
  });

  await t.step("says conflicted if it was never sent, and frees its other coins", async () => {
    const { name, wallet, coins } = await bank.walletWithCoins(2);
    const order = await shop.order(15_000_000n);
    const { txid, hex } = await shop.recordOnly(name, { ...order, fee_rate: 100 });
    // Ours pays the higher fee, so the node would let it replace this one.
    const rival = await spend(wallet, coins[0], { fee: 0.000002 });
    await broadcast(node, rival.hex);
    const lost = {
      txid,
      hex,
      status: "conflicted",
      replacedBy: rival.txid,
      isPaidByReplacement: false,
    };
    assert.deepEqual(await pay(wallet, order), { ...lost, conflictDepth: 0 });
    const tooEarly = await failure(pay(wallet, await shop.order(15_000_000n)));
    assert.match(tooEarly.message, new RegExp(`insufficient funds, apart from .*"${order.id}"`));
    assert.equal(tooEarly.sent, false);
    await regtest.mine(3);
    assert.deepEqual(await pay(wallet, order), { ...lost, conflictDepth: 3 });
    await shop.assertAllSpendable(wallet);
    assert.equal((await pay(wallet, order)).status, "conflicted");
  });

  await t.step("says conflicted if the payment whose change it spends is replaced", async () => {
    const { name, wallet, coins } = await bank.walletWithCoins(1);
    await pay(wallet, await shop.order());
    const sent = await shop.order();
    const unsent = await shop.order();
    await pay(wallet, sent);
    await shop.recordOnly(name, unsent);
    await broadcast(node, (await spend(wallet, coins[0], { fee: 0.001 })).hex);
    for (const conflictDepth of [0, 1]) {
      for (const order of [sent, unsent]) {
        const { txid: _txid, hex: _hex, ...rest } = await pay(wallet, order);
        assert.deepEqual(rest, { status: "conflicted", conflictDepth });
      }
      await regtest.mine();
    }
  });

  await t.step("keeps coins apart, and sends parents again, after a restart", async () => {
    const many = await bank.wallet([0.1, 0.03, 0.03, 0.03, 0.03]);
    const waiting = await shop.order(9_990_000n);
    const { hex } = await shop.recordOnly(many.name, waiting);
    const one = await bank.walletWithCoins(1);
    const chain = [await shop.order(), await shop.order(), await shop.order()];
    for (const order of chain) await pay(one.wallet, order);
    await regtest.restart();
    assert.deepEqual(await ask(node, "getrawmempool"), []);

    const next = await shop.order(9_990_000n);
    const payment = await pay(many.wallet, next);
    const taken = new Set(inputsOf(hex).map(({ vout }) => vout));
    assert.ok(inputsOf(payment.hex).every(({ vout }) => !taken.has(vout)));
    assert.deepEqual(await ask(node, "getrawmempool"), [payment.txid]);
    assert.equal((await pay(many.wallet, waiting)).status, "accepted");
    assert.equal((await pay(one.wallet, chain[2])).status, "accepted");
    await shop.assertPaidOnce(waiting, next, ...chain);
  });

  await t.step("sends a waiting payment when only its change can pay", async () => {
    const { name, wallet } = await bank.walletWithCoins(1);
    const waiting = await shop.order();
    const next = await shop.order();
    const { txid } = await shop.recordOnly(name, waiting);
    assert.equal(inputsOf((await pay(wallet, next)).hex)[0].txid, txid);
    assert.equal((await pay(wallet, waiting)).status, "known");
    await shop.assertPaidOnce(waiting, next);
  });

  await t.step("keeps a payment that the node refuses, and completes it later", async () => {
    const { name, wallet } = await bank.walletWithCoins(2);
    const order = await shop.order();
    const { txid } = await shop.recordOnly(name, order);
    await ask(node, "prioritisetransaction", txid, 0, -1_000_000);
    const error = await failure(pay(wallet, order));
    assert.match(error.message, /fee not met/);
    assert.equal(error.sent, true);
    await ask(node, "prioritisetransaction", txid, 0, 1_000_000);
    assert.equal((await pay(wallet, order)).txid, txid);
    await shop.assertPaidOnce(order);
  });

  for (const [kind, own] of [["files", journal], ["a user's own", memoryJournal()]] as const) {
    await t.step(`pays once from several clients at a time, with ${kind}`, async () => {
      const { name, wallet } = await bank.walletWithCoins(2);
      const orders: PayOptions[] = [];
      for (const _ of range(6)) orders.push({ ...await shop.order(), journal: own });
      const txids = await Promise.all(
        range(3).map(async (shift) => {
          await using client = await clientOf(regtest, { wallet: name });
          const turned = [...orders.slice(shift), ...orders.slice(0, shift)];
          const payments = await Promise.all(turned.map((order) => pay(client, order)));
          return payments.map(({ txid }) => txid).sort();
        }),
      );
      const paid = (await shop.assertPaidOnce(...orders)).sort();
      assert.deepEqual(txids, [paid, paid, paid]);
      await shop.assertAllSpendable(wallet, own);
    });
  }
}, { args: FORGETFUL });

testOnNodes(PAY_NODES, "pay() sends evicted payments for their change", async (regtest) => {
  using shop = await Shop.open(regtest);
  const { wallet } = await shop.bank.walletWithCoins(2);
  // With these flags the wallet keeps this transaction, and sends it nowhere.
  const heldBack = await ask(wallet, "sendtoaddress", await ask(wallet, "getnewaddress"), 0.01);
  const orders = [await shop.order(), await shop.order(), await shop.order()];
  await pay(wallet, orders[0]);
  await pay(wallet, orders[1]);
  await regtest.restart();
  assert.deepEqual(await ask(wallet, "listunspent", 0), []);
  assert.equal((await pay(wallet, orders[2])).status, "accepted");
  await shop.assertPaidOnce(...orders);
  assert.equal((await ask(wallet, "gettransaction", heldBack)).confirmations, 0);
}, { args: FORGETFUL });

testOnNodes(["knots"], "pay() in trouble", async (regtest, nodeName, t) => {
  using shop = await Shop.open(regtest);
  const { name, wallet } = await shop.bank.walletWithCoins(8);

  await t.step("`sent` says whether the journal may hold the payment", async () => {
    const order = await shop.order();
    const steps = [
      ["getwalletinfo", false],
      ["send", false],
      ["gettransaction", true],
      ["getwalletinfo", true],
      ["sendrawtransaction", true],
    ] as const;
    for (const [method, sent] of steps) {
      await using lossy = relay(regtest.port, (request) => request.includes(`"${method}"`));
      await using node = await clientOf(regtest, { url: lossy.url, retries: 0 });
      const error = await failure(pay(node.wallet(name), { ...order, retries: 1 }));
      assert.ok(error instanceof ConnectionError);
      assert.equal(error.sent, sent, method);
      assert.equal(await shop.journal.get(order.id) !== undefined, sent);
    }
    await shop.assertPaidOnce(order);
  });

  await t.step("a journal that fails or breaks its contract sends nothing", async () => {
    const stranger = await shop.recordOnly(name, await shop.order());
    const faults: Partial<Journal>[] = [
      { get: () => Promise.reject(new Error("The database is down")) },
      { get: () => Promise.resolve(null as never) },
      { get: () => Promise.resolve(stranger) },
      { get: (id) => Promise.resolve({ ...stranger, id, hex: stranger.hex.slice(0, -2) }) },
      { add: () => Promise.reject(new Error("The reply to COMMIT was lost")) },
      { add: () => Promise.resolve(undefined as never) },
      { add: (entry) => Promise.resolve({ ...entry, hex: stranger.hex }) },
    ];
    for (const fault of faults) {
      const journal = { ...memoryJournal(), ...fault };
      const error = await failure(pay(wallet, { ...await shop.order(), journal }));
      assert.ok(error instanceof JournalError, error);
      assert.equal(error.sent, true);
    }
    assert.deepEqual(await ask(wallet, "getrawmempool"), []);
  });

  await t.step("a wallet without keys says so", async () => {
    const watcher = await shop.bank.wallet([], { disable_private_keys: true });
    const { descriptors } = await ask(wallet, "listdescriptors");
    const imports = descriptors.map(({ desc, internal }: Record<string, unknown>) => {
      return { desc, internal, active: true, timestamp: 0 };
    });
    await ask(watcher.wallet, "importdescriptors", imports);
    const error = await failure(pay(watcher.wallet, await shop.order()));
    assert.match(error.message, /cannot sign for its coins/);
    assert.equal(error.sent, false);
  });

  await t.step("a payment that only a standby has got keeps its coins", async () => {
    await using standby = await startNode(nodeName, { args: QUICK });
    await using node = await connect({
      nodes: [regtest.options, standby.options],
      intercept: [
        (call, next) =>
          call.method === "sendrawtransaction"
            ? standby.client.call(call.method, call.params)
            : next(call),
      ],
    });
    const orders = [await shop.order(), await shop.order(), await shop.order()];
    // The standby is behind, so the wallet's locktime is in its future.
    const error = await failure(pay(node.wallet(name), orders[0]));
    assert.equal(error.message, "non-final");
    assert.equal(error.sent, true);
    for (const height of range(await ask(wallet, "getblockcount"))) {
      const hash = await ask(wallet, "getblockhash", height + 1);
      await ask(standby.client, "submitblock", await ask(wallet, "getblock", hash, 0));
    }
    for (const order of orders) await pay(node.wallet(name), order);
    assert.deepEqual(await ask(wallet, "getrawmempool"), []);
    assert.equal((await ask(standby.client, "getrawmempool")).length, 3);
    for (const order of orders) await pay(wallet, order);
    await shop.assertPaidOnce(...orders);
  });
}, { args: QUICK });

Deno.test("pay() refuses bad options before it touches the journal or the node", async () => {
  await using node = clientFrom({ call: () => assert.fail("No call is due") });
  const journal = { ...memoryJournal(), get: () => assert.fail("No read is due") };
  const address = "bcrt1qft5p2uhsdcdc3l2ua4ap5qqfg4pjaqlp250x7us7a8qqhrxrxfsqseac85";
  const good = { id: "a", outputs: { [address]: 1000n }, journal };
  const cases: [object, RegExp][] = [
    [{ id: 17 }, /give an id/],
    [{ journal: undefined }, /give a journal/],
    [{ outputs: {} }, /at least one/],
    [{ outputs: [good.outputs] }, /at least one/],
    [{ outputs: { [address]: 0.5 } }, /output 1. Give the amount in satoshis as a bigint/],
    [{ outputs: { [address]: 0n } }, /above 0/],
    [{ outputs: { [address]: 10n ** 16n } }, /over 21 million/],
    [{ outputs: { ...good.outputs, [`${address.slice(0, -1)}6`]: 1n } }, /output 2.*checksum/],
    [{ outputs: { ...good.outputs, [address.toUpperCase()]: 1n } }, /given twice/],
    [{ outputs: { data: 1n } }, /Cannot read the address/],
    [{ fee_rate: 3.8699999999999997 }, /three decimals/],
    [{ fee_rate: 0 }, /above 0/],
    [{ fee_rate: 10_000 }, /below 10000/],
    [{ feeRate: 5 }, /did you mean fee_rate/],
    [{ retries: -1 }, /retries must be/],
  ];
  for (const [change, reason] of cases) {
    const error = await failure(pay(node, { ...good, ...change }));
    assert.ok(error instanceof ConfigError, error);
    assert.match(error.message, reason);
    assert.equal(error.sent, false);
  }
});
