// `sent` through a gateway: it is false only if the node has not run the call, and no change goes twice.

import assert from "node:assert/strict";
import { connect, ForbiddenError } from "../../mod.ts";
import { eventually, failure } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { CORE_REPLIES, http, relay, type Seen } from "../support/servers.ts";
import { fakeNode, slowNode, startGateway } from "./support.ts";

const WALLET = { wallet: "hot" };
const fault = (code: number) => ({ json }: Seen) =>
  http(200, JSON.stringify({ jsonrpc: "2.0", id: json.id, error: { code, message: "No" } }));

const ANSWERS: [what: string, reply: (request: Seen) => string, name: string, sent: boolean][] = [
  ["hangs up", () => "<close>", "ConnectionError", true],
  ["is a proxy that gives up", () => http(504), "ConnectionError", true],
  ["is a proxy with a rate limit", () => http(429), "ConnectionError", true],
  ["is a proxy that bars the call", () => http(403, "No"), "AuthError", true],
  ["answers with a web page", () => http(200, "<html>"), "ProtocolError", true],
  ["refuses the payment", fault(-6), "RpcError", true],
  ["is warming up", fault(-28), "RpcError", false],
  ["refuses the gateway's login", () => CORE_REPLIES.login, "ConnectionError", false],
  ["has a whitelist", () => CORE_REPLIES.whitelist, "AuthError", false],
];

for (const [what, reply, name, sent] of ANSWERS) {
  testWith("permissions", `a payment has sent: ${sent} if the node ${what}`, async () => {
    await using node = fakeNode(reply);
    await using gateway = await startGateway(node.options);
    await using client = await gateway.connect(["wallet-spend"], WALLET);
    const error = await failure(client.call("sendtoaddress"));
    assert.deepEqual([error.name, error.sent, node.calls.length], [name, sent, 1]);
    assert.doesNotMatch(error.message, new RegExp(`${node.port}|owner|sesame`));
  });
}

testWith("permissions", "a payment is not sent if the node or the gateway is down", async () => {
  // A server that stays bound keeps the port from other tests. This one speaks no TLS.
  await using node = fakeNode();
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const hangingUp = (async () => {
    for await (const connection of listener) connection.close();
  })();
  const { port } = listener.addr;
  await using gateway = await startGateway({ ...node.options, url: `https://127.0.0.1:${port}` });
  const url = await gateway.grant(["wallet-spend"], WALLET);
  for (const each of [url, url.replace(`:${gateway.port}/`, `:${port}/`)]) {
    await using client = await connect({ url: each });
    const { name, sent } = await failure(client.call("sendtoaddress"));
    assert.deepEqual([name, sent], ["ConnectionError", false]);
  }
  assert.match(gateway.log[0].detail!, new RegExp(`${port}`));
  hangingUp.catch(() => {});
});

testWith(
  "permissions",
  "a payment that is cut off is never sent again, but a read is",
  async () => {
    for (const [method, count] of [["sendtoaddress", 1], ["getbalance", 2]] as const) {
      await using node = slowNode(method);
      await using gateway = await startGateway(node.options);
      await using line = relay(gateway.port);
      const uri = await gateway.grant(["wallet-spend"], WALLET);
      await using client = await connect({
        url: uri.replace(`:${gateway.port}/`, `:${line.port}/`),
      });
      const outcome = client.call(method).catch(({ name, sent }) => ({ name, sent }));
      await eventually(() => node.count() === 1);
      for (const connection of line.open) connection.close();
      if (count === 2) await eventually(() => node.count() === 2).then(() => node.release());
      assert.deepEqual(
        await outcome,
        count === 2 ? method : { name: "ConnectionError", sent: true },
      );
      node.release();
      await client.call("getblockcount");
      assert.equal(node.count(), count);
    }
  },
);

testWith("permissions", "a gateway that stops first answers the payment under way", async () => {
  await using node = slowNode("sendtoaddress");
  await using gateway = await startGateway(node.options);
  await using client = await gateway.connect(["wallet-spend"], WALLET);
  const paying = client.call("sendtoaddress");
  await eventually(() => node.count() === 1);
  const stopped = gateway.stop();
  node.release();
  assert.equal(await paying, "sendtoaddress");
  await stopped;
});

testWith("permissions", "a batch that fails midway still tells of its payments", async () => {
  await using node = fakeNode(({ json }) => json.at(-1).params[0] === 3 ? "<close>" : undefined);
  await using gateway = await startGateway(node.options);
  await using client = await gateway.connect(["wallet-spend"], WALLET);
  const outcomes = await client.batch((host) => [
    host.call("sendtoaddress"),
    ...[1, 2, 3].map((index) => host.call("getblock", [index])),
  ]);
  const shown = outcomes.map((each) => each.status === "fulfilled" ? each.value : each.reason.sent);
  assert.deepEqual(shown, ["sendtoaddress", "getblock", true, true]);
  assert.equal(node.calls.filter(({ method }) => method === "sendtoaddress").length, 1);
});

testWith("permissions", "one barred call keeps its whole batch from the node", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await using client = await gateway.connect(["wallet-spend"], WALLET);
  const error = await failure(client.batch((host) => [host.call("sendall"), host.call("stop")]));
  assert.ok(error instanceof ForbiddenError);
  assert.deepEqual([error.sent, node.calls], [false, []]);
});

testWith("permissions", "a read moves from a gateway that is down to the next node", async () => {
  await using node = fakeNode();
  await using first = await startGateway(node.options);
  await using second = await startGateway(node.options);
  const nodes = [{ url: await first.grant(["read"]) }, { url: await second.grant(["read"]) }];
  await using client = await connect({ nodes });
  await client.call("uptime");
  await first.stop();
  assert.equal(await client.call("getdifficulty"), "getdifficulty");
  assert.equal(second.log.at(-1)?.method, "getdifficulty");
});
