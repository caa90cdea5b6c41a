import assert from "node:assert/strict";
import { broadcast, type BroadcastEvent, broadcastUntilConfirmed, RpcError } from "../../mod.ts";
import { btc, startBtc } from "../support/cli.ts";
import { failure, lines, take } from "../support/helpers.ts";
import { testOnNodes } from "../support/nodes.ts";
import { ask, Bank, FORGETFUL, mineOnly, PAY_NODES, QUICK, spend } from "./support.ts";

const brief = ({ type, confirmations }: BroadcastEvent) =>
  type === "confirmed" ? `confirmed ${confirmations}` : type;

async function expect(stream: AsyncIterator<BroadcastEvent>, ...wanted: string[]) {
  const events = await take(stream, wanted.length);
  assert.deepEqual(events.map(brief), wanted);
  return events.at(-1)!;
}

const expectEnd = async (stream: AsyncIterator<BroadcastEvent>) =>
  assert.equal((await stream.next()).done, true);

testOnNodes(PAY_NODES, "broadcastUntilConfirmed()", async (regtest, _, t) => {
  const node = regtest.client;
  const { wallet, coins } = await (await Bank.open(regtest)).walletWithCoins(12);
  const open = (hex: string, confirmations?: number) =>
    broadcastUntilConfirmed(node, hex, { confirmations, interval: 20 });

  await t.step("waits out a locktime, and ends at the count", async () => {
    const height = await ask(node, "getblockcount") + 2;
    const { txid, hex } = await spend(wallet, coins.pop()!, { locktime: height });
    await using stream = open(hex, 2);
    assert.deepEqual(await expect(stream, "waiting"), {
      type: "waiting",
      txid,
      confirmations: 0,
      reason: "non-final",
      locks: [{ type: "height", height }],
    });
    await regtest.mine();
    assert.equal((await failure(broadcast(node, hex))).message, "non-final");
    await regtest.mine();
    await expect(stream, "mempool");
    const [hash] = await regtest.mine(3);
    const last = await expect(stream, "confirmed 1", "confirmed 2");
    assert.deepEqual([last.height, last.hash], [height + 1, hash]);
    await expectEnd(stream);
  });

  await t.step("waits out a relative lock on a coin that is not yet confirmed", async () => {
    const parent = await spend(wallet, coins.pop()!);
    await broadcast(node, parent.hex);
    const { hex } = await spend(wallet, parent.coin, { sequence: 3 });
    await using stream = open(hex);
    const { locks } = await expect(stream, "waiting");
    assert.deepEqual(locks, [{ type: "blocks", blocks: 3, coin: { txid: parent.txid, vout: 0 } }]);
    await regtest.mine(2);
    assert.equal((await failure(broadcast(node, hex))).message, "non-BIP68-final");
    await regtest.mine();
    await expect(stream, "mempool");
    await regtest.mine();
    await expect(stream, "confirmed 1");
    await expectEnd(stream);
  });

  await t.step("sends again after an eviction, and after a reorg", async () => {
    const { txid, hex } = await spend(wallet, coins.pop()!);
    await using stream = open(hex, 2);
    await expect(stream, "mempool");
    await regtest.restart([...FORGETFUL, "-minrelaytxfee=0.01"]);
    assert.match((await expect(stream, "dropped", "waiting")).reason!, /min relay fee not met/);
    await regtest.restart();
    await expect(stream, "mempool");
    await regtest.restart();
    await expect(stream, "dropped", "mempool");
    const [block] = await regtest.mine();
    await expect(stream, "confirmed 1");
    await ask(node, "invalidateblock", block);
    await mineOnly(regtest);
    await regtest.restart();
    assert.deepEqual(await ask(node, "getrawmempool"), []);
    await expect(stream, "unconfirmed", "mempool");
    assert.deepEqual(await ask(node, "getrawmempool"), [txid]);
    await regtest.mine(2);
    await expect(stream, "confirmed 1", "confirmed 2");
    await expectEnd(stream);
  });

  await t.step("ends with a conflict in the mempool, and finds it later in a block", async () => {
    const coin = coins.pop()!;
    const { txid, hex } = await spend(wallet, coin);
    const rival = await spend(wallet, coin, { fee: 0.0001 });
    const conflict = { type: "conflicted", txid, confirmations: 0, replacedBy: rival.txid };
    await using stream = open(hex);
    await expect(stream, "mempool");
    await broadcast(node, rival.hex);
    assert.deepEqual(await Array.fromAsync(stream), [conflict]);
    const [hash] = await regtest.mine(2);
    const height = await ask(node, "getblockcount") - 1;
    assert.deepEqual(await Array.fromAsync(open(hex)), [{ ...conflict, height, hash }]);
  });

  await t.step("ends when a block spends the coin that it waits for", async () => {
    const coin = coins.pop()!;
    const { hex } = await spend(wallet, coin, { locktime: 9999 });
    const rival = await spend(wallet, coin);
    await using stream = open(hex);
    await expect(stream, "waiting");
    await mineOnly(regtest, rival.hex);
    assert.equal((await expect(stream, "conflicted")).replacedBy, rival.txid);
    await expectEnd(stream);
    assert.deepEqual((await Array.fromAsync(open(hex))).map(brief), ["conflicted"]);
  });

  await t.step("counts a transaction that was confirmed, and spent on, before", async () => {
    const { hex, coin } = await spend(wallet, coins.pop()!);
    await mineOnly(regtest, hex);
    await regtest.mine(2);
    assert.deepEqual((await Array.fromAsync(open(hex))).map(brief), ["confirmed 3"]);
    await mineOnly(regtest, (await spend(wallet, coin)).hex);
    await using stream = open(hex, 5);
    await expect(stream, "confirmed 4");
    await regtest.mine();
    await expect(stream, "confirmed 5");
    await expectEnd(stream);
  });

  await t.step("throws a refusal that waiting cannot mend", async () => {
    const free = await spend(wallet, coins.pop()!, { fee: 0 });
    const error = await failure(open(free.hex).next());
    assert.ok(error instanceof RpcError);
    assert.match(error.message, /min relay fee not met/);
    const orphan = await spend(wallet, free.coin, { parent: free });
    assert.match((await failure(open(orphan.hex).next())).message, /does not show whether/);
    assert.match((await failure(open(free.hex, 0).next())).message, /confirmations must be/);
  });

  await t.step("waits out locks in time", async () => {
    const { mediantime } = await ask(node, "getblockchaininfo");
    const coin = coins.pop()!;
    const time = mediantime + 1000;
    const { hex } = await spend(wallet, coin, { locktime: time, sequence: 0x400000 + 4 });
    await using stream = open(hex);
    assert.deepEqual((await expect(stream, "waiting")).locks, [
      { type: "time", time },
      { type: "seconds", seconds: 2048, coin: { txid: coin.txid, vout: coin.vout } },
    ]);
    await ask(node, "setmocktime", mediantime + 1500);
    await regtest.mine(6);
    assert.equal((await expect(stream, "waiting")).reason, "non-BIP68-final");
    await ask(node, "setmocktime", mediantime + 3000);
    await regtest.mine(6);
    await expect(stream, "mempool");
  });
}, { args: FORGETFUL });

testOnNodes(["knots"], "btc broadcast", async (regtest, _, t) => {
  const { wallet, coins } = await (await Bank.open(regtest)).walletWithCoins(2);

  await t.step("prints each event, and exits with 0 at the count", async () => {
    const { txid, hex } = await spend(wallet, coins[0], { locktime: 103 });
    const child = startBtc(["broadcast", hex, ...regtest.flags, "--confirmations", "2"]);
    const output = lines(child.stdout);
    assert.deepEqual(await take(output, 1), [
      `waiting      ${txid}  non-final: locked until height 103`,
    ]);
    await regtest.mine();
    assert.deepEqual(await take(output, 1), [`mempool      ${txid}`]);
    await regtest.mine(2);
    assert.deepEqual(await Array.fromAsync(output), [
      `confirmed    ${txid}  1 confirmation, in block 104`,
      `confirmed    ${txid}  2 confirmations, in block 104`,
    ]);
    await child.stdin.close();
    assert.equal(await new Response(child.stderr).text(), "");
    assert.equal((await child.status).code, 0);
  });

  await t.step("ends at the mempool if asked, and with 1 at a conflict", async () => {
    const winner = await spend(wallet, coins[1], { fee: 0.0001 });
    const loser = await spend(wallet, coins[1]);
    const flags = [...regtest.flags, "--json", "--confirmations", "0"];
    const won = await btc(["broadcast", winner.hex, ...flags]);
    assert.equal(won.code, 0);
    assert.deepEqual(JSON.parse(won.stdout), {
      type: "mempool",
      txid: winner.txid,
      confirmations: 0,
    });
    const lost = await btc(["broadcast", loser.hex, ...flags]);
    assert.equal(lost.code, 1);
    assert.equal(JSON.parse(lost.stdout).replacedBy, winner.txid);
  });

  await t.step("calls a word that is no transaction a wrong use", async () => {
    const { code, stderr } = await btc(["broadcast", "0200", ...regtest.flags]);
    assert.equal(code, 2);
    assert.match(stderr, /Cannot broadcast that/);
  });
}, { args: QUICK });
