import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { CONVERSIONS } from "../../lib/generated/conversions.ts";
import { clockAtSpeed, eventually, failure, range } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { http, rawServer, results } from "../support/servers.ts";

const login = { user: "a", password: "b" };

testWith(
  "permissions",
  "calls that wait together are joined, unless that is turned off",
  async () => {
    for (const [join, requests] of [[true, 1], [false, 50]] as const) {
      await using server = rawServer(results);
      await using node = await connect({ url: server.url, ...login, join });
      assert.deepEqual(
        await Promise.all(range(50).map(() => node.call("uptime"))),
        Array(50).fill("uptime"),
      );
      assert.equal(server.seen.length, requests);
    }
  },
);

testWith("permissions", "of every method there is, only small reads are ever joined", async () => {
  await using server = rawServer(results);
  await using node = await connect({ url: server.url, ...login });
  await Promise.all([...Object.keys(CONVERSIONS), "brandnew"].map((method) => node.call(method)));
  const joined = server.seen.flatMap(({ json }) =>
    Array.isArray(json) ? json.map(({ method }) => method) : []
  );
  assert.ok(joined.length > 10);
  for (const method of joined) {
    assert.match(
      method,
      /^(estimatesmartfee|uptime|validateaddress|gettxout|getmempoolentry|getdifficulty|getnettotals|get(best)?block(hash|count|header)|getconnectioncount|get(blockchain|index|memory|mempool|network)info)$/,
    );
  }
});

testWith("permissions", "a quick call is not held behind slow ones of any kind", async () => {
  const { promise: released, resolve: release } = Promise.withResolvers<void>();
  await using server = rawServer(async (request) => {
    if (![request.json].flat().every(({ method }) => method === "getblockcount")) await released;
    return results(request);
  });
  await using node = await connect({ url: server.url, ...login });
  const slow = ["waitfornewblock", "getblock", "sendtoaddress", "gettxoutsetinfo"].flatMap((
    method,
  ) => range(20).map(() => node.call(method)));
  assert.equal((await Promise.all(range(600).map(() => node.call("getblockcount")))).length, 600);
  release();
  await Promise.all(slow);
});

testWith("permissions", "each joined call keeps its own timeout and abort", async () => {
  const { promise: released, resolve: release } = Promise.withResolvers<void>();
  await using server = rawServer(async (request) => (await released, results(request)));
  await using node = await connect({ url: server.url, ...login });
  using clock = clockAtSpeed(0);
  const controller = new AbortController();
  const [timed, aborted, patient] = [{ timeout: 300 }, { signal: controller.signal }, {}].map((
    options,
  ) => node.call("uptime", [], options));
  const failures = Promise.all([failure(timed), failure(aborted)]);
  await eventually(() => server.seen.length > 0);
  controller.abort("enough");
  clock.advance(300);
  const [timeout, reason] = await failures;
  release();
  assert.deepEqual([timeout.name, timeout.sent, reason, await patient, server.seen.length], [
    "TimeoutError",
    true,
    "enough",
    "uptime",
    1,
  ]);
});

for (
  const refusal of [
    http(400),
    http(200, '{"id":null,"error":{"code":-32600,"message":"no batches"}}'),
  ]
) {
  testWith(
    "permissions",
    `a server that refuses batches with ${refusal.slice(9, 12)} gets calls singly from then on`,
    async () => {
      await using server = rawServer((request) =>
        Array.isArray(request.json) ? refusal : results(request)
      );
      await using node = await connect({ url: server.url, ...login });
      for (const _ of range(2)) {
        assert.deepEqual(
          await Promise.all(range(3).map(() => node.call("uptime"))),
          Array(3).fill("uptime"),
        );
      }
      assert.equal(server.seen.length, 7);
    },
  );
}

testOnNodes(
  HTTP_NODES,
  "a whitelist that bars one joined call fails that one alone",
  async ({ client }) => {
    for (const _ of range(2)) {
      const outcomes = await Promise.allSettled(
        ["getblockcount", "uptime", "getblockcount"].map((method) => client.call(method)),
      );
      assert.deepEqual(
        outcomes.map((each) => each.status === "fulfilled" ? each.value : each.reason.name),
        [0, "AuthError", 0],
      );
    }
  },
  { args: ["-rpcuser=a", "-rpcpassword=b", "-rpcwhitelist=a:getblockcount"] },
);

testOnNodes(
  ["knots"],
  "a read never passes a write that was awaited before it",
  async (regtest) => {
    let isDone = false;
    const noise = range(4).map(async () => {
      while (!isDone) await Promise.all(range(30).map(() => regtest.client.call("getblockcount")));
    });
    for (const height of range(50)) {
      await regtest.mine();
      assert.equal(await regtest.client.call("getblockcount"), height + 1);
    }
    isDone = true;
    await Promise.all(noise);
  },
);
