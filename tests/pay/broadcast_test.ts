import assert from "node:assert/strict";
import {
  broadcast,
  clientFrom,
  ConfigError,
  connect,
  ConnectionError,
  decodeHex,
  ForbiddenError,
  RpcError,
  TimeoutError,
} from "../../mod.ts";
import { failure } from "../support/helpers.ts";
import { startNode, testOnNodes } from "../support/nodes.ts";
import { relay } from "../support/servers.ts";
import { ask, Bank, clientOf, mineOnly, PAY_NODES, QUICK, spend } from "./support.ts";

testOnNodes(PAY_NODES, "broadcast() gives the status of a transaction", async (regtest, _, t) => {
  const node = regtest.client;
  const { wallet, coins } = await (await Bank.open(regtest)).walletWithCoins(8);

  await t.step("that is new, known, confirmed, and then spent on", async () => {
    const { txid, hex, coin } = await spend(wallet, coins.pop()!);
    assert.deepEqual(await broadcast(node, hex), { txid, status: "accepted" });
    assert.deepEqual(await ask(node, "getrawmempool"), [txid]);
    assert.deepEqual(await broadcast(node, decodeHex(hex)), { txid, status: "known" });
    await regtest.mine();
    assert.deepEqual(await broadcast(node, hex), { txid, status: "confirmed" });
    await broadcast(node, (await spend(wallet, coin)).hex);
    assert.deepEqual(await broadcast(node, hex), { txid, status: "confirmed" });
    await regtest.mine(5);
    const plain = await failure(ask(node, "sendrawtransaction", hex));
    assert.match(plain.message, /missingorspent/);
    assert.deepEqual(await broadcast(node, hex), { txid, status: "confirmed" });
  });

  await t.step("that is replaced, in the mempool, in a block, and after a reorg", async () => {
    const coin = coins.pop()!;
    const { txid, hex } = await spend(wallet, coin);
    const rival = await spend(wallet, coin, { fee: 0.0001 });
    const conflicted = { txid, status: "conflicted", replacedBy: rival.txid };
    await broadcast(node, hex);
    assert.equal((await broadcast(node, rival.hex)).status, "accepted");
    assert.deepEqual(await broadcast(node, hex), conflicted);
    const [block] = await regtest.mine(3);
    assert.deepEqual(await broadcast(node, hex), conflicted);
    await ask(node, "invalidateblock", block);
    await mineOnly(regtest, hex);
    assert.deepEqual(await broadcast(node, hex), { txid, status: "confirmed" });
    assert.equal((await broadcast(node, rival.hex)).replacedBy, txid);
  });

  await t.step("that is not yet final", async () => {
    const locktime = await ask(node, "getblockcount") + 1;
    const absolute = await spend(wallet, coins.pop()!, { locktime });
    const relative = await spend(wallet, coins.pop()!, { sequence: 100 });
    for (
      const [{ hex }, reason] of [[absolute, "non-final"], [relative, "non-BIP68-final"]] as const
    ) {
      const error = await failure(broadcast(node, hex));
      assert.ok(error instanceof RpcError);
      assert.deepEqual([error.code, error.message], [-26, reason]);
    }
    await regtest.mine();
    assert.equal((await broadcast(node, absolute.hex)).status, "accepted");
  });

  await t.step("that is refused for another reason, though it has a rival", async () => {
    const coin = coins.pop()!;
    await broadcast(node, (await spend(wallet, coin)).hex);
    const { hex } = await spend(wallet, coin, { fee: 0.001 });
    const otherLocktime = `${hex.slice(0, -8)}01000000`;
    assert.match((await failure(broadcast(node, otherLocktime))).message, /script-verify-flag/);
  });

  await t.step("whose fee is over the limit", async () => {
    const { hex } = await spend(wallet, coins.pop()!, { fee: 0.05 });
    assert.match((await failure(broadcast(node, hex))).message, /Fee exceeds|max-fee-exceeded/);
    assert.equal((await broadcast(node, hex, { maxfeerate: 0 })).status, "accepted");
  });

  await t.step("and does not guess when the node has never seen the coin", async () => {
    const parent = await spend(wallet, coins.pop()!);
    const child = await spend(wallet, parent.coin, { parent });
    const error = await failure(broadcast(node, child.hex));
    assert.equal(error.code, -25);
    assert.match(error.message, /^bad-txns-inputs-missingorspent: the node does not show whether/);
  });

  await t.step("and does not guess when it cannot read the blocks", async () => {
    const { hex, coin } = await spend(wallet, coins.pop()!);
    await broadcast(node, hex);
    await broadcast(node, (await spend(wallet, coin)).hex);
    await regtest.mine();
    await using barred = await clientOf(regtest, {
      intercept: [(call, next) => {
        if (call.method !== "getblock") return next(call);
        throw new ForbiddenError("Not on the list", [call.method]);
      }],
    });
    const error = await failure(broadcast(barred, hex, { retries: 0 }));
    assert.match(error.message, /does not show whether/);
  });
}, { args: QUICK });

testOnNodes(["knots"], "broadcast() outlasts trouble", async (regtest, name, t) => {
  const { wallet, coins } = await (await Bank.open(regtest)).walletWithCoins(4);
  const isSend = (request: string) => request.includes("sendrawtransaction");

  await t.step("a lost reply is retried", async () => {
    const { txid, hex } = await spend(wallet, coins.pop()!);
    let losses = 3;
    await using lossy = relay(regtest.port, (request) => isSend(request) && losses-- > 0);
    await using node = await clientOf(regtest, { url: lossy.url });
    assert.deepEqual(await broadcast(node, hex), { txid, status: "accepted" });
    assert.equal(lossy.requests.filter(isSend).length, 4);
  });

  await t.step("`sent` says whether the transaction went out", async () => {
    const { hex } = await spend(wallet, coins.pop()!);
    for (
      const [method, sent] of [["getmempoolentry", false], ["sendrawtransaction", true]] as const
    ) {
      await using lossy = relay(regtest.port, (request) => request.includes(method));
      await using node = await clientOf(regtest, { url: lossy.url, retries: 0 });
      const error = await failure(broadcast(node, hex, { retries: 1 }));
      assert.ok(error instanceof ConnectionError);
      assert.equal(error.sent, sent);
      assert.equal(lossy.requests.some(isSend), sent);
    }
  });

  await t.step("a standby gets the transaction when the first node loses the reply", async () => {
    await using standby = await startNode(name);
    for (let height = 1; height <= await ask(wallet, "getblockcount"); height++) {
      const hash = await ask(wallet, "getblockhash", height);
      await ask(standby.client, "submitblock", await ask(wallet, "getblock", hash, 0));
    }
    const { txid, hex } = await spend(wallet, coins.pop()!);
    await using lossy = relay(regtest.port, isSend);
    await using node = await connect({
      nodes: [{ ...regtest.options, url: lossy.url }, standby.options],
    });
    assert.deepEqual(await broadcast(node, hex), { txid, status: "accepted" });
    assert.deepEqual(await ask(standby.client, "getrawmempool"), [txid]);
  });

  await t.step("a time limit and a signal end a call that has no reply", async () => {
    const { hex } = await spend(wallet, coins.pop()!);
    const controller = new AbortController();
    let onSend = () => {};
    await using silent = clientFrom({
      call(method) {
        if (method !== "sendrawtransaction") throw new Error("Not on offer");
        onSend();
        return new Promise(() => {});
      },
    });
    const error = await failure(broadcast(silent, hex, { timeout: 200 }));
    assert.ok(error instanceof TimeoutError);
    assert.equal(error.sent, true);
    const reason = new Error("Enough");
    onSend = () => controller.abort(reason);
    assert.equal(await failure(broadcast(silent, hex, { signal: controller.signal })), reason);
  });
}, { args: QUICK });

Deno.test("broadcast() refuses bad input before any call", async () => {
  await using node = clientFrom({ call: () => assert.fail("No call is due") });
  const errors = [
    await failure(broadcast(node, "zz")),
    await failure(broadcast(node, "0200")),
    await failure(broadcast(node, undefined as never)),
    await failure(broadcast(node, "00", { maxFeeRate: 1 } as never)),
  ];
  for (const error of errors) {
    assert.ok(error instanceof ConfigError);
    assert.equal(error.sent, false);
  }
  assert.match(errors[3].message, /did you mean maxfeerate/);
});
