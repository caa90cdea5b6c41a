// Stops `pay` between each two of its steps. A step is a call to the node or to the journal.

import assert from "node:assert/strict";
import { broadcast, type Journal, type Params, pay, type PayOptions } from "../../mod.ts";
import { testOnNodes } from "../support/nodes.ts";
import { Shop } from "./shop.ts";
import { ask, clientOf, FORGETFUL, PAY_NODES, spend } from "./support.ts";

/**
 * Runs `pay` up to a point, from which it takes no further step. The points are before and after
 * each step. Gives the steps that it began, and its calls, of which the last may never have left.
 */
async function payUntil(point: number, shop: Shop, wallet: string, order: PayOptions) {
  const controller = new AbortController();
  const steps: string[] = [];
  const calls: { method: string; params: Params }[] = [];
  let passed = 0;
  function pass() {
    if (passed++ === point) controller.abort();
    controller.signal.throwIfAborted();
  }
  async function step<T>(name: string, action: () => Promise<T>) {
    steps.push(name);
    pass();
    try {
      return await action();
    } finally {
      pass();
    }
  }
  const journal: Journal = {
    get: (id) => step("get", () => order.journal.get(id)),
    add: (entry) => step("add", () => order.journal.add(entry, {})),
    holderOf: (coin) => step("holderOf", () => order.journal.holderOf(coin)),
    release: (id) => step("release", () => order.journal.release(id, {})),
  };
  await using node = await clientOf(shop.regtest, {
    wallet,
    intercept: [(call, next) => {
      calls.push(call);
      return step(call.method, () => next(call));
    }],
  });
  try {
    await pay(node, { ...order, journal, signal: controller.signal });
  } catch (error) {
    if (error !== controller.signal.reason) throw error;
  }
  return { steps, calls, wasStopped: controller.signal.aborted };
}

testOnNodes(PAY_NODES, "pay() ends right after a stop at any point", async (regtest, _, t) => {
  using shop = await Shop.open(regtest);

  /** `prepare` gives the amount, and any other orders that must end up paid. */
  async function stopEverywhere(
    payer: Awaited<ReturnType<typeof shop.bank.wallet>>,
    prepare: () => Promise<{ sats?: bigint; others?: PayOptions[] }>,
  ) {
    const { name, wallet } = payer;
    for (let point = 0; true; point++) {
      const { sats, others = [] } = await prepare();
      const order = await shop.order(sats);
      const { steps, calls, wasStopped } = await payUntil(point, shop, name, order);
      const recorded = await shop.journal.get(order.id);
      const payment = await pay(wallet, order);
      assert.match(payment.status, /^(accepted|known)$/);
      if (recorded) assert.equal(payment.hex, recorded.hex);
      // A proxy may have held any of the first run's requests, and deliver it only now.
      for (const { method, params } of calls) await wallet.call(method, params).catch(() => {});
      for (const other of others) await pay(wallet, other);
      const [txid] = await shop.assertPaidOnce(order, ...others);
      assert.equal(txid, payment.txid);
      assert.deepEqual(await ask(wallet, "listlockunspent"), []);
      if (wasStopped) continue;
      assert.equal(point, 2 * steps.length);
      await shop.assertAllSpendable(wallet);
      return steps;
    }
  }

  await t.step("of a plain payment", async () => {
    const payer = await shop.bank.walletWithCoins(3);
    const steps = await stopEverywhere(payer, () => Promise.resolve({}));
    assert.deepEqual(steps.filter((step) => /^(send|add)/.test(step)), [
      "send",
      "add",
      "sendrawtransaction",
    ]);
  });

  await t.step("of one that needs the change of a payment that was never sent", async () => {
    const payer = await shop.bank.walletWithCoins(1);
    const steps = await stopEverywhere(payer, async () => {
      const waiting = await shop.order();
      await shop.recordOnly(payer.name, waiting);
      return { others: [waiting] };
    });
    assert.equal(steps.filter((step) => step === "sendrawtransaction").length, 2);
  });

  await t.step("of one that needs a coin of a conflicted payment", async () => {
    const payer = await shop.bank.walletWithCoins(1);
    const steps = await stopEverywhere(payer, async () => {
      await shop.bank.fund(payer.wallet, [0.001]);
      const coins = await ask(payer.wallet, "listunspent");
      const total = BigInt(Math.round(await ask(payer.wallet, "getbalance") * 1e8));
      await shop.recordOnly(payer.name, await shop.order(total - 10_000n));
      const small = coins.find(({ amount }: { amount: number }) => amount === 0.001);
      await broadcast(
        regtest.client,
        (await spend(payer.wallet, small, { to: shop.bank.source })).hex,
      );
      await regtest.mine();
      return {};
    });
    assert.ok(steps.includes("release"));
  });
}, { args: FORGETFUL });
