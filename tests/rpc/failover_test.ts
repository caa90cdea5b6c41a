import assert from "node:assert/strict";
import { connect, type RpcClient } from "../../mod.ts";
import { btc } from "../support/cli.ts";
import { delay, eventually, failure, range } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { startNode, testOnNodes } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";
import { CORE_REPLIES, http, rawServer, relay, results, type Seen } from "../support/servers.ts";

const login = { user: "a", password: "b" };
const inUse = (node: RpcClient) => node.nodes.findIndex(({ inUse }) => inUse);

testOnNodes(["knots", "31.99"], "a client of two real nodes", async (first, name, t) => {
  await using second = await startNode(name);
  await second.mine(2);
  for (const { client } of [first, second]) {
    await client.call("createwallet", { wallet_name: "w", load_on_startup: true });
  }
  await using watched = relay(second.port);
  await using node = await connect({
    nodes: [first.options, { ...second.options, url: watched.url }],
  });
  const genesis = await node.call("getblockhash", [0]);

  await t.step("uses the first, and leaves the second alone", async () => {
    assert.deepEqual([await node.call("getblockcount"), inUse(node), watched.requests], [0, 0, []]);
  });

  await t.step("loses none of 5,000 reads to kill -9, and moves no wallet call", async () => {
    let answered = 0;
    let killed: Promise<void> | undefined;
    const reads = range(5000).map(async (at) => {
      const hash = at % 5
        ? await node.call("getblockhash", [0])
        : (await node.wallet("w").call("getblock", [genesis]) as { hash: string }).hash;
      if (++answered === 300) killed = first.kill();
      return hash;
    });
    const ofWallets = Promise.allSettled(range(100).map(() => node.wallet("w").call("getbalance")));
    assert.deepEqual(await Promise.all(reads), Array(5000).fill(genesis));
    await Promise.all([killed, ofWallets]);
    assert.ok(watched.requests.some((request) => request.includes('"getblock"')));
    const calls = [
      node.call("getnewaddress"),
      node.call("listwallets"),
      node.wallet("w").call("brandnew"),
      node.batch((host) => [host.call("uptime"), host.call("getbalance")]),
    ];
    for (const error of await Promise.all(calls.map(failure))) {
      assert.equal(error.name, "ConnectionError");
    }
    assert.doesNotMatch(watched.requests.join(), /wallet|getbalance|getnewaddress|brandnew/);
    assert.deepEqual([inUse(node), node.nodes[0].error?.name], [1, "ConnectionError"]);
  });

  await t.step("moves a call that provably did not run", async () => {
    await node.call("generateblock", ["raw(51)", []]);
    assert.equal(await second.client.call("getblockcount"), 3);
  });

  await t.step("doctor examines each node", async () => {
    const urls = [first, second].flatMap(({ url }) => ["--url", url]);
    const { code, stdout } = await btc(["doctor", ...urls, `-rpccookiefile=${second.cookieFile}`]);
    assert.match(
      stdout,
      /node 1 of 2[^]*fault node .*refused[^]*node 2 of 2[^]*height 3[^]*in use +node 2/,
    );
    assert.equal(code, 1);
  });

  await t.step("returns to the first once it is healthy", async () => {
    await first.restart();
    await eventually(() => inUse(node) === 0);
    assert.equal(await node.call("getblockcount"), 0);
  });

  await t.step("moves on from a node that is frozen, within the call's time", async () => {
    Deno.kill(first.pid, "SIGSTOP");
    try {
      // The frozen node takes half of this time, and the second must answer in the rest.
      const timeout = 16_000;
      const calls = range(40).map(() => node.call("getblock", [genesis, 0], { timeout }));
      assert.equal(new Set(await Promise.all(calls)).size, 1);
    } finally {
      Deno.kill(first.pid, "SIGCONT");
    }
  });

  await t.step("names each node's failure", async () => {
    await first.kill();
    const nodes = [first.options, { url: second.url, user: "a", password: "wrong" }];
    await using broken = await connect({ nodes });
    const error = await failure(broken.call("sendrawtransaction", ["00"]));
    assert.match(
      error.message,
      new RegExp(`:${first.port}: .*refused.*:${second.port}: .*wrong user or password`),
    );
    assert.deepEqual([error.name, error.sent], ["ConnectionError", false]);
  });
});

testOnNodes(["knots"], "a real node of another network is refused", async (first) => {
  await using signet = await startNode("knots", {
    args: ["-regtest=0", "-signet", "-signetchallenge=51", "-rpcuser=a", "-rpcpassword=b"],
  });
  await using node = await connect({ nodes: [{ url: first.url }, { url: signet.url }], ...login });
  assert.equal(await node.call("getblockcount"), 0);
  await first.kill();
  assert.match(
    (await failure(node.call("getblockcount"))).message,
    /another network: signet, and not regtest/,
  );
}, { args: ["-rpcuser=a", "-rpcpassword=b"] });

/** A node that answers every call with its name, unless `trouble` has another reply. */
const fakeNode = (
  name: string,
  trouble: (request: Seen) => string | undefined = () => undefined,
  info = {},
) =>
  rawServer((request) =>
    trouble(request) ??
      results(
        request,
        (method) => method === "getblockchaininfo" ? { chain: "regtest", ...info } : name,
      )
  );
const butChecks = (reply: (request: Seen) => string) => (request: Seen) =>
  request.json.method === "getblockchaininfo" ? undefined : reply(request);
const warmUp = ({ json }: Seen) =>
  http(200, JSON.stringify({ id: json.id, error: { code: -28, message: "Loading" } }));

const MOVES: [string, (request: Seen) => string, read: string, write: string][] = [
  ["a 502", () => http(502), "second", "sent"],
  ["a 429", () => http(429, "", "Retry-After: 60\r\n"), "second", "sent"],
  ["a lost reply", () => "<close>", "second", "sent"],
  ["a warm-up", warmUp, "second", "second"],
  ["a refused login", () => CORE_REPLIES.login, "second", "second"],
  ["a whitelist", () => CORE_REPLIES.whitelist, "unsent", "unsent"],
];
for (const [name, reply, read, write] of MOVES) {
  testWith("permissions", `after ${name}, a read is ${read} and a change is ${write}`, async () => {
    const endings = [];
    for (const method of ["getblock", "submitblock"]) {
      await using first = fakeNode("first", butChecks(reply));
      await using second = fakeNode("second");
      await using node = await connect({
        nodes: [{ url: first.url }, { url: second.url }],
        ...login,
      });
      endings.push(await node.call(method).catch(({ sent }) => sent ? "sent" : "unsent"));
      assert.equal(
        second.seen.some(({ json }) => json.method === method),
        endings.at(-1) === "second",
      );
    }
    assert.deepEqual(endings, [read, write]);
  });
}

testWith("permissions", "the first node is not used again while it catches up", async () => {
  const info = { blocks: 10, headers: 300 };
  let isDown = true;
  await using first = fakeNode("first", () => isDown ? http(502) : undefined, info);
  await using second = fakeNode("second");
  await using node = await connect({ nodes: [{ url: first.url }, { url: second.url }], ...login });
  assert.equal(await node.call("uptime"), "second");
  isDown = false;
  await eventually(() => /catching up/.test(node.nodes[0].error!.message));
  assert.equal(await node.call("uptime"), "second");
  info.blocks = 300;
  await eventually(async () => await node.call("uptime") === "first");
  await node.close();
  const seen = first.seen.length;
  await delay(1200);
  assert.equal(first.seen.length, seen);
});

testWith(
  "permissions",
  "the network that was chosen holds though the first node never answered",
  async () => {
    await using second = fakeNode("second");
    const nodes = [{ url: `http://127.0.0.1:${freePort()}` }, { url: second.url }];
    await using node = await connect({ nodes, chain: "main", ...login });
    const error = await failure(node.call("submitblock"));
    assert.deepEqual([/another network: regtest, and not main/.test(error.message), error.sent], [
      true,
      false,
    ]);
    assert.ok(second.seen.every(({ json }) => json.method === "getblockchaininfo"));
  },
);
