// What a program can do through a gateway, on real nodes.

import assert from "node:assert/strict";
import {
  broadcast,
  broadcastUntilConfirmed,
  connect,
  fileJournal,
  followChain,
  ForbiddenError,
  pay,
  RevokedError,
  RpcError,
  watchAddress,
  watchAddresses,
  watchCoin,
  watchFees,
  watchMempool,
  watchTips,
  watchTransaction,
  watchWallet,
} from "../../mod.ts";
import { BitcoinRpc } from "../../lib/generated/v29/mod.ts";
import { ask, Bank, QUICK, spend } from "../pay/support.ts";
import { eventually, failure, take } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { startGateway } from "./support.ts";

const NODES = ["knots", "30.3", "31.99"] as const;

testOnNodes(HTTP_NODES, "calls through a grant give what the node gives", async (regtest) => {
  await regtest.mine(3);
  await using gateway = await startGateway(regtest.options);
  const capFile = `${regtest.datadir}/reader.cap`;
  Deno.writeTextFileSync(capFile, `${await gateway.grant(["read"], { name: "reader" })}\n`);
  await using node = await connect({ capFile });

  const rpc = new BitcoinRpc(node);
  const hashes = await Promise.all([1, 2, 3].map((height) => rpc.getBlockHash(height)));
  for (const hash of hashes) {
    assert.deepEqual(
      await node.call("getblock", [hash, 2]),
      await regtest.client.call("getblock", [hash, 2]),
    );
  }
  const [theirs, ours] = await Promise.all(
    [regtest.client, node].map((client) => failure(client.call("getblockhash", [99]))),
  );
  assert.ok(ours instanceof RpcError);
  assert.deepEqual([ours.code, ours.message, ours.sent], [theirs.code, theirs.message, true]);

  const barred = await failure(node.call("stop"));
  assert.ok(barred instanceof ForbiddenError);
  assert.equal(barred.sent, false);

  await gateway.folder.revoke("reader");
  await eventually(() => rpc.getBlockCount().then(() => false, (e) => e instanceof RevokedError));
});

testOnNodes(HTTP_NODES, "the gateway's waits answer as the node's do", async (regtest) => {
  const [first, tip] = await regtest.mine(2);
  await using gateway = await startGateway(regtest.options);
  await using node = await gateway.connect(["read"]);
  const calls: [string, unknown[] | Record<string, unknown>][] = [
    ["waitfornewblock", [10]],
    ["waitfornewblock", [-1]],
    ["waitfornewblock", ["soon"]],
    ["waitforblock", [tip]],
    ["waitforblock", { blockhash: first, timeout: 10 }],
    ["waitforblock", ["abc"]],
    ["waitforblockheight", [1]],
    ["waitforblockheight", { args: [3], timeout: 10 }],
  ];
  for (const [method, params] of calls) {
    const [ours, theirs] = await Promise.all(
      [node, regtest.client].map((client) => client.call(method, params).catch(({ code }) => code)),
    );
    assert.deepEqual(ours, theirs, `${method} ${JSON.stringify(params)}`);
  }
});

testOnNodes(NODES, "a stream outlives restarts, and ends with its grant", async (regtest) => {
  await using gateway = await startGateway(regtest.options);
  await using node = await gateway.connect(["read"], { name: "indexer" });
  const blocks = followChain(node, { from: 0 });
  const troubles = [
    () => Promise.resolve(),
    () => gateway.restart(),
    () => regtest.restart(),
    () => gateway.stop().then(() => regtest.restart()).then(gateway.restart),
  ];
  await regtest.mine();
  await take(blocks, 1);
  for (const trouble of troubles) {
    const next = take(blocks, 2);
    await trouble();
    const hashes = await regtest.mine(2);
    const events = (await next).map(({ type, hash }) => [type, hash]);
    assert.deepEqual(events, hashes.map((hash) => ["connected", hash]));
  }
  const ended = failure(blocks.next());
  await gateway.folder.revoke("indexer");
  assert.ok(await ended instanceof RevokedError);
});

testOnNodes(NODES, "every stream works through a grant, and ends with it", async (regtest) => {
  const bank = await Bank.open(regtest);
  const { name, wallet, coins: [coin] } = await bank.wallet([1]);
  const { txid, hex } = await spend(wallet, coin, { to: bank.source });
  const { address } = (await ask(wallet, "decoderawtransaction", hex)).vout[0].scriptPubKey;
  const { parent_desc: desc } = await ask(bank.source, "getaddressinfo", address);
  const [, key] = /\(([^()]*)\)/.exec(desc)!;
  await using gateway = await startGateway(regtest.options);
  await using node = await gateway.connect(["read"], { name: "read" });
  await using books = await gateway.connect(["wallet-read"], { name: "books", wallet: name });
  await using sender = await gateway.connect(["broadcast"], { name: "sender" });

  const from = await ask(node, "getblockcount");
  const descriptors = [{ desc, gap: 20 }, { desc: `combo(${key})`, gap: 20 }];
  const ofMempool = [
    watchMempool(node, { transactions: true }),
    watchTransaction(node, txid),
    watchAddress(node, address, { mempool: true }),
    watchAddresses(node, { descriptors, mempool: true }),
  ];
  assert.equal((await broadcast(sender, hex)).status, "accepted");
  for (const stream of ofMempool) assert.equal((await stream.next()).value?.txid, txid);

  const [hash] = await regtest.mine();
  const tips = watchTips(node);
  const blocks = followChain(node, { from, blocks: "raw" });
  for (const stream of [tips, blocks]) assert.equal((await stream.next()).value?.hash, hash);
  const history = watchWallet(books, { from });
  assert.equal((await history.next()).value?.txid, txid);
  const spending = watchCoin(node, coin, { from });
  assert.equal((await spending.next()).value?.spentBy, txid);
  await spending.return();
  const fees = watchFees(node, { targets: [2] });
  assert.equal((await fees.next()).done, false);
  const confirming = broadcastUntilConfirmed(sender, hex, { confirmations: 100 });
  assert.equal((await confirming.next()).done, false);

  // Only the mempool's shortcut is refused. Above all, nothing has asked where ZMQ is.
  const refused = gateway.log.filter(({ outcome }) => outcome === "forbidden");
  assert.deepEqual(refused.filter(({ method }) => method !== "getdescriptoractivity"), []);
  const log = Deno.readTextFileSync(`${regtest.datadir}/regtest/debug.log`);
  assert.match(log, /POST request for/);
  assert.doesNotMatch(log, /GET request for/);

  const streams = [...ofMempool, tips, blocks, history, fees, confirming];
  const ends = streams.map((stream) => failure(Array.fromAsync<unknown>(stream)));
  for (const name of ["read", "books", "sender"]) await gateway.folder.revoke(name);
  for (const error of await Promise.all(ends)) assert.ok(error instanceof RevokedError, error);
}, { args: [...QUICK, "-rest", "-debug=http"] });

testOnNodes(NODES, "pay pays once through a wallet-spend grant", async (regtest) => {
  const bank = await Bank.open(regtest);
  const { name, wallet } = await bank.walletWithCoins(2);
  await using gateway = await startGateway(regtest.options);
  await using node = await gateway.connect(["wallet-spend"], { wallet: name });
  await using till = await gateway.connect(["wallet-receive"], { wallet: "bank" });
  const address = await ask(till, "getnewaddress");
  const journal = fileJournal(`${regtest.datadir}/journal`);
  const order = { id: "17", outputs: { [address]: 50_000n }, fee_rate: 5, journal };

  assert.ok(await failure(pay(node.wallet("bank"), order)) instanceof ForbiddenError);
  const { txid, status } = await pay(node.wallet(name), order);
  assert.equal(status, "accepted");
  await gateway.restart();
  await regtest.mine();
  const again = await pay(node.wallet(name), order);
  assert.deepEqual([again.txid, again.status], [txid, "confirmed"]);
  assert.equal(await ask(bank.source, "getreceivedbyaddress", address), 0.0005);
  assert.equal((await ask(wallet, "gettransaction", txid)).amount, -0.0005);
  assert.deepEqual(gateway.log.filter(({ outcome }) => outcome === "forbidden").length, 1);
}, { args: QUICK });
