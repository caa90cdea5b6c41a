// Real nodes behind real proxies.

import assert from "node:assert/strict";
import { connect, ForbiddenError } from "../../mod.ts";
import { btc } from "../support/cli.ts";
import { delay, eventually, failure, range } from "../support/helpers.ts";
import { testOnNodes } from "../support/nodes.ts";
import { startHaproxy, startNginx } from "../support/proxies.ts";
import { rawServer, untilHangUp } from "../support/servers.ts";

const NODES = ["knots", "31.99"] as const;
const needs = ["proxies" as const];

testOnNodes(
  NODES,
  "a payment that nginx times out on is sent once, and may have run",
  async (regtest, _, t) => {
    const { client, port } = regtest;
    const address = await (await regtest.fundedWallet()).call("getnewaddress");
    // The node runs each call, but its reply is kept from nginx, however soon it comes.
    await using silent = rawServer(async (request) => {
      await client.call(request.json.method, request.json.params);
      return await untilHangUp(request);
    });
    const pass = `location / { proxy_pass ${silent.url}; proxy_read_timeout 300ms; }`;
    const SETUPS = [
      ["its own 504", pass, 504],
      [
        "a missing error page",
        `error_page 502 504 /50x.html; location = /50x.html {} ${pass}`,
        404,
      ],
      [
        "the node's own 404 for its error page",
        `error_page 502 504 = /50x.html; location = /50x.html { proxy_pass http://127.0.0.1:${port}; } ${pass}`,
        404,
      ],
      ["a 429", `error_page 504 = @busy; location @busy { return 429; } ${pass}`, 429],
      ["a 403", `error_page 504 = @no; location @no { return 403; } ${pass}`, 403],
      ["a redirect", `error_page 504 = @go; location @go { return 307 /; } ${pass}`, 307],
    ] as const;
    for (const [index, [name, server, status]] of SETUPS.entries()) {
      await t.step(`nginx answers with ${name}`, async () => {
        await using nginx = await startNginx({ server });
        await using node = await connect({ ...regtest.options, url: nginx.url });
        const error = await failure(node.with({ wait: 2000 }).call("sendtoaddress", [address, 1]));
        assert.deepEqual([error.sent, error.status], [true, status]);
        assert.match(error.message, /outcome is unknown/);
        const paid = async () => (await client.call("getrawmempool") as string[]).length;
        await eventually(async () => await paid() > index);
        assert.deepEqual([await paid(), silent.seen.length], [index + 1, index + 1]);
      });
    }
  },
  { needs },
);

testOnNodes(NODES, "Core's own refusals are told through nginx and haproxy", async (regtest) => {
  const server = `location / { proxy_pass http://127.0.0.1:${regtest.port}; }`;
  await using nginx = await startNginx({ server });
  await using haproxy = await startHaproxy(regtest.port);
  for (const { url } of [regtest, nginx, haproxy]) {
    await using node = await connect({ url, user: "a", password: "b" });
    const barred = await failure(node.call("sendtoaddress", ["x", 1]));
    assert.ok(barred instanceof ForbiddenError);
    assert.deepEqual([barred.name, barred.sent, barred.methods], ["AuthError", false, [
      "sendtoaddress",
    ]]);
    assert.match(barred.message, /rpcwhitelist bars this user from sendtoaddress/);
    await using stranger = await connect({ url, user: "a", password: "wrong" });
    const refused = await failure(stranger.call("sendtoaddress", ["x", 1]));
    assert.deepEqual([refused.name, refused.sent, refused instanceof ForbiddenError], [
      "AuthError",
      false,
      false,
    ]);
  }
}, { needs, args: ["-rpcuser=a", "-rpcpassword=b", "-rpcwhitelist=a:getblockcount"] });

testOnNodes(
  ["knots"],
  "no read is lost to haproxy's closing of idle connections",
  async (regtest) => {
    await using haproxy = await startHaproxy(regtest.port, ["timeout http-keep-alive 500ms"]);
    // Each client reads a little sooner or later, so that many meet the very moment of the close.
    const counts = await Promise.all(
      range(30).map(async (index) => {
        await using node = await connect({ ...regtest.options, url: haproxy.url, retries: 0 });
        const seen = [];
        await delay(index * 13);
        for (const _ of range(10)) {
          seen.push(await node.call("getblockcount"));
          await delay(497 + index % 6);
        }
        return seen;
      }),
    );
    assert.deepEqual(counts.flat(), Array(300).fill(0));
  },
  { needs },
);

testOnNodes(["knots"], "a path is sent as it is given, with its last slash", async (regtest) => {
  await regtest.client.call("createwallet", ["w"]);
  const server = `location /rpc/ { proxy_pass http://127.0.0.1:${regtest.port}/; }`;
  await using nginx = await startNginx({ server });
  const args = ["call", `-rpccookiefile=${regtest.cookieFile}`, "--url", `${nginx.url}/rpc/`];
  assert.equal((await btc([...args, "getblockcount"])).stdout, "0\n");
  assert.match((await btc([...args, "-rpcwallet=w", "getwalletinfo"])).stdout, /"walletname": "w"/);
}, { needs });

testOnNodes(["knots"], "every read gets through nginx's rate limit", async (regtest) => {
  const [hash] = await regtest.mine();
  await using nginx = await startNginx({
    http: "limit_req_zone $binary_remote_addr zone=rpc:1m rate=20r/s; limit_req_status 429;",
    server:
      `location / { limit_req zone=rpc burst=4 nodelay; proxy_pass http://127.0.0.1:${regtest.port}; }`,
  });
  await using node = await connect({ ...regtest.options, url: nginx.url });
  const blocks = await Promise.all(range(50).map(() => node.call("getblock", [hash, 0])));
  assert.deepEqual(blocks, Array(50).fill(await regtest.client.call("getblock", [hash, 0])));
}, { needs });

testOnNodes(["knots"], "reads go in batches that fit nginx's limit on a body", async (regtest) => {
  const server =
    `client_max_body_size 1k; location / { proxy_pass http://127.0.0.1:${regtest.port}; }`;
  await using nginx = await startNginx({ server });
  await using node = await connect({ ...regtest.options, url: nginx.url });
  const joined = await Promise.all(range(300).map(() => node.call("getblockcount")));
  assert.deepEqual(joined, Array(300).fill(0));
  const batch = await node.batch((host) => range(100).map(() => host.call("getrawmempool")));
  assert.deepEqual(batch, Array(100).fill({ status: "fulfilled", value: [] }));
}, { needs });

testOnNodes(
  ["knots"],
  "wait outlasts a node that is down behind a proxy, and its new cookie",
  async (regtest) => {
    await using haproxy = await startHaproxy(regtest.port, ["retries 0"]);
    await using node = await connect({ ...regtest.options, url: haproxy.url });
    assert.equal(await node.call("getblockcount"), 0);
    await regtest.stop();
    const waiting = node.with({ wait: true }).call("getblockcount");
    await delay(300);
    await regtest.restart();
    assert.equal(await waiting, 0);
  },
  { needs },
);
