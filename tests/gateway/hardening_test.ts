// What the holder of a grant could do with allowed calls, if the gateway passed on their arguments.

import assert from "node:assert/strict";
import { ForbiddenError } from "../../mod.ts";
import { cast } from "../../lib/capnp/mod.ts";
import { Echo } from "../../lib/generated/ipc/echo.ts";
import { Bank, QUICK, spend } from "../pay/support.ts";
import { failure } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { callText, fakeNode, fakeSocket, rawMining, startGateway } from "./support.ts";

const MIB = 2 ** 20;

testWith("permissions", "a call of Mining or Echo is as limited in size as any other", async () => {
  await using node = await fakeSocket();
  await using gateway = await startGateway(node.options);
  await using raw = await rawMining(gateway);
  const template = (await raw.mining.createNewBlock()).result!;
  const echo = cast((await raw.init.makeEcho()).result!, Echo);
  const large = new Uint8Array(9 * MIB + 1);
  const calls = [
    () => raw.mining.checkBlock({ block: large }),
    () => raw.mining.submitBlock({ block: large }),
    () => template.submitSolution({ coinbase: large }),
    () => echo.echo({ echo: "x".repeat(large.length) }),
  ];
  for (const call of calls) {
    assert.match((await failure(call)).message, /^tooLarge \(not sent\).* 9 MiB/);
  }
  assert.deepEqual([node.seen, node.solutions], [{}, []]);
});

testWith("permissions", "the gateway keeps nothing of a thread's name", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await using raw = await rawMining(gateway, ["read"]);
  const threads = (await raw.init.construct()).threadMap!;
  const thread = (await threads.makeThread({ name: "x".repeat(1000) })).result!;
  assert.equal((await thread.getName()).result, "");
});

testWith("permissions", "a wallet's name counts in the size of a request", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await using raw = await gateway.raw(["read"]);
  const params = { request: callText("uptime"), wallet: "x".repeat(9 * MIB), hasWallet: true };
  const { failure } = await raw.client.execute(params);
  assert.deepEqual([failure?.kind, failure?.sent, node.calls], ["tooLarge", false, []]);
});

testWith("permissions", "wallet-receive cannot fill the wallet with large labels", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await using till = await gateway.connect(["wallet-receive"], { wallet: "shop" });
  await till.call("getnewaddress", ["x".repeat(900), "bech32m"]);
  const { message, sent } = await failure(till.call("getnewaddress", ["x".repeat(1024)]));
  assert.match(message, /getnewaddress is over the gateway's limit of 1 KiB/);
  assert.deepEqual([sent, node.calls.length], [false, 1]);
});

testOnNodes(["knots"], "broadcast cannot switch off the mempool's rules", async (regtest) => {
  const bank = await Bank.open(regtest);
  const { wallet, coins: [coin] } = await bank.wallet([1]);
  const { txid, hex } = await spend(wallet, coin, { fee: 0 });
  await using gateway = await startGateway(regtest.options);
  await using sender = await gateway.connect(["broadcast"]);
  const ignored = ["min relay fee not met", "lowfee"];

  assert.equal((await failure(sender.call("sendrawtransaction", [hex, 0, 0, []]))).code, -26);
  const attempts = [
    [hex, 0, 0, ignored],
    [hex, 0, ignored],
    { hexstring: hex, ignore_rejects: ignored },
    { args: [hex, 0, 0, ignored] },
    { args: [hex], maxburnamount: ignored },
  ];
  for (const params of attempts) {
    const error = await failure(sender.call("sendrawtransaction", params));
    assert.ok(error instanceof ForbiddenError && !error.sent, error);
  }
  assert.equal(await regtest.client.call("sendrawtransaction", attempts[0]), txid);
}, { args: QUICK });
