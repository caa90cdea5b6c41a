// The local end of a grant: against the real bitcoin-cli, and beside a real node's own answers.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import { writeCapFile } from "../../lib/capnp/mod.ts";
import { attach } from "../../lib/gateway/attach/attach.ts";
import { BadRequestError, HttpConnection } from "../../lib/gateway/attach/http.ts";
import type { Role } from "../../lib/gateway/roles.ts";
import { writeAll } from "../../lib/runtime/socket.ts";
import { connect, type ConnectOptions, RevokedError } from "../../mod.ts";
import { btc, run, startBtc } from "../support/cli.ts";
import { eventually, failure, lines, range, seeded, take } from "../support/helpers.ts";
import { exists, nodeProgram, setting, tempDir, testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { http, type Seen } from "../support/servers.ts";
import { callText, fakeNode, startGateway, type Terms } from "./support.ts";

const encoder = new TextEncoder();
const LOOPBACK = { host: "127.0.0.1", port: 0 };

/** Sends raw text, and gives all that comes back until the server closes. */
async function exchange(port: number, text: string) {
  const socket = await Deno.connect({ hostname: "127.0.0.1", port });
  await writeAll(socket, encoder.encode(text));
  return await new Response(socket.readable).text();
}

function requestText(cookieFile: string, body: string, path = "/", connection = "close") {
  const login = btoa(Deno.readTextFileSync(cookieFile));
  return `POST ${path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Basic ${login}\r\n` +
    `Connection: ${connection}\r\nContent-Length: ${encoder.encode(body).length}\r\n\r\n${body}`;
}

function statusAndBody(response: string): [number, string] {
  return [Number(response.split(" ")[1]), response.slice(response.indexOf("\r\n\r\n") + 4)];
}

/** A gateway in front of `node`, a grant of it, and the local end of that grant. */
async function startAttached(node: ConnectOptions, roles: Role[], terms: Terms = {}) {
  await using stack = new AsyncDisposableStack();
  const dir = stack.use(tempDir());
  const gateway = stack.use(await startGateway(node));
  const capFile = `${dir.path}/alice.cap`;
  const cookieFile = `${dir.path}/cookie`;
  writeCapFile(capFile, await gateway.grant(roles, { name: "alice", ...terms }));
  const warnings: string[] = [];
  const options = { capFile, cookieFile, listen: LOOPBACK, warn: warnings.push.bind(warnings) };
  const attachment = stack.use(await attach(options));
  const { port } = attachment.address;
  const owned = stack.move();
  return {
    ...{ dir, gateway, attachment, options, port, capFile, cookieFile, warnings },
    post: async (body: string, path?: string) =>
      statusAndBody(await exchange(port, requestText(cookieFile, body, path))),
    connect: () => connect({ url: `http://127.0.0.1:${port}`, cookieFile, retries: 0 }),
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}

testOnNodes(HTTP_NODES, "bitcoin-cli works through attach", async (regtest, name) => {
  const wallet = await regtest.fundedWallet("hot é/1");
  await regtest.client.call("createwallet", ["cold"]);
  const roles: Role[] = ["read", "wallet-spend"];
  await using end = await startAttached(regtest.options, roles, { wallet: "hot é/1" });
  const program = nodeProgram(name, "bitcoin-cli")!;
  const flags = [`-datadir=${end.dir.path}`, `-rpcport=${end.port}`];
  const cli = (...args: string[]) =>
    run([program, "-regtest", ...flags, `-rpccookiefile=${end.cookieFile}`, ...args]);

  const hash = await regtest.client.call("getbestblockhash") as string;
  for (
    const args of [
      ["getblockcount"],
      ["getblock", hash, "2"],
      ["-named", "getblockheader", `blockhash=${hash}`, "verbose=false"],
      ["-named", "getblock", hash, "verbosity=0"],
      ["getblockhash", "5000"],
      ["getblockhash"],
      ["-rpcwallet=hot é/1", "getbalances"],
      ["-rpcwallet=hot é/1", "-getinfo"],
    ]
  ) assert.deepEqual(await cli(...args), await run([program, ...regtest.flags, ...args]));

  const address = (await cli("getnewaddress")).stdout.trim();
  const paid = await cli("-named", "sendtoaddress", `address=${address}`, "amount=0.10000001");
  const { details } = await wallet.call("gettransaction", [paid.stdout.trim()]) as {
    details: { amount: number }[];
  };
  assert.deepEqual(details.map(({ amount }) => amount), [-0.10000001, 0.10000001]);

  for (const args of [["stop"], ["-rpcwallet=cold", "getbalance"]]) {
    assert.match((await cli(...args)).stderr, /HTTP error 403/);
  }
  assert.match(end.warnings.join("\n"), /does not allow stop[^]*only the wallet/);
  assert.match(
    (await cli("-rpcuser=a", "-rpcpassword=b", "uptime")).stderr,
    /Authorization failed/,
  );
});

const BODIES = [
  '{"method":"getblockcount"}',
  '{"jsonrpc":"1.0","id":"curl","method":"getblockhash","params":[0]}',
  '{"version":"1.1","id":12345678901234567890.50,"method":"getdifficulty","params":null}',
  '{"id":{"a":[1]},"method":"getblockhash","params":{"height":9}}',
  '{"id":1,"method":"getblockhash","params":["x"]}',
  '{"jsonrpc":"2.0","id":null,"method":"getblockhash","params":{"height":0}}',
  '{"jsonrpc":"2.0","id":2,"method":"getblockhash","params":[9]}',
  '{"jsonrpc":"2.0","method":"getblockcount"}',
  '{"jsonrpc":"2.0","method":"getblockhash","params":[9]}',
  '{"id":1,"method":"createrawtransaction","params":[[],{"ADDRESS":20999999.99999999}]}',
  '{"id":1,"method":"createrawtransaction","params":[[],{"ADDRESS":1.000000000000000001}]}',
  '{"id":1,"method":"getmempoolinfo"}',
  '{"jsonrpc":"3.0","id":3,"method":"getblockcount"}',
  '{"jsonrpc":2,"id":3,"method":"getblockcount"}',
  '{"id":4}',
  '{"id":5,"method":7}',
  '{"id":6,"method":"getblockcount","params":"x"}',
  "[]",
  '[7,{"id":1,"method":"getblockcount"},{"id":1,"method":"getblockhash","params":[9]},{"id":2}]',
  '[{"jsonrpc":"2.0","method":"getblockcount"},{"jsonrpc":"2.0","id":"a","method":"getblockcount"}]',
  '[{"jsonrpc":"2.0","method":"getblockcount"}]',
  '"text"',
  '{"id":1,"method":"getblockcount"} x',
  "",
];

testOnNodes(HTTP_NODES, "attach answers byte for byte as the node does", async (regtest, name) => {
  await using end = await startAttached(regtest.options, ["read"]);
  // The node loads its mempool after its start, which changes one of the answers.
  await eventually(async () =>
    /"loaded":true/.test(await regtest.client.callText("getmempoolinfo"))
  );
  const nodeCookie = `${regtest.datadir}/regtest/.cookie`;
  const address = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
  for (const body of BODIES.map((text) => text.replace("ADDRESS", address))) {
    // Knots takes an unknown version for 1.0, which Core refuses.
    if (name === "knots" && /"jsonrpc":("3|2)/.test(body)) continue;
    const direct = await exchange(regtest.port, requestText(nodeCookie, body));
    assert.deepEqual(await end.post(body), statusAndBody(direct), body);
  }
  const good = requestText(end.cookieFile, BODIES[0]);
  for (const text of [good.replace("POST", "GET"), good.replace(/Basic \S+/, "Basic YTpi")]) {
    const [ours, theirs] = await Promise.all(
      [end.port, regtest.port].map((p) => exchange(p, text)),
    );
    assert.deepEqual(statusAndBody(ours), statusAndBody(theirs));
  }
  assert.deepEqual(await end.post(BODIES[0], "/rest/chaininfo.json"), [404, ""]);
});

const PAYMENT = callText("sendtoaddress", ["address", 1]);
const SPENDING: [Role[], Terms] = [["wallet-spend"], { wallet: "hot" }];
const isPayment = ({ json }: Seen) => json.method === "sendtoaddress";
const paymentsAt = (node: ReturnType<typeof fakeNode>) =>
  node.calls.filter(({ method }) => method === "sendtoaddress").length;
const warmUp = (id: unknown) => JSON.stringify({ id, error: { code: -28, message: "Loading" } });

const UNKNOWN_OUTCOMES: Record<string, (request: Seen) => string> = {
  "hangs up": () => "<close>",
  "is a proxy that says 503": () => http(503, "upstream timed out"),
  "is a proxy that says 403": () => http(403, "denied"),
  "is a proxy that says 401": () => http(401, "who?"),
  "is a proxy that says 429": () => http(429, "slow down"),
  "is a proxy that says it warms up": () => http(503, warmUp(null)),
};

for (const [name, reply] of Object.entries(UNKNOWN_OUTCOMES)) {
  testWith("permissions", `a payment gets 502, and is sent once, if the node ${name}`, async () => {
    await using node = fakeNode((request) => isPayment(request) ? reply(request) : undefined);
    await using end = await startAttached(node.options, ...SPENDING);
    const [status, body] = await end.post(PAYMENT);
    assert.deepEqual([status, paymentsAt(node)], [502, 1]);
    assert.match(body, /^The call may have run/);
  });
}

testWith("permissions", "Core's refusals are given only for a call that did not run", async () => {
  const held = Promise.withResolvers<string>();
  let isWarmingUp = true;
  await using node = fakeNode((request) => {
    if (isPayment(request)) return isWarmingUp ? http(200, warmUp(request.json.id)) : held.promise;
  });
  await using end = await startAttached(node.options, ...SPENDING);
  await using client = await end.connect();
  const pay = () => failure(client.call("sendtoaddress", ["address", 1]));
  const early = await pay();
  assert.deepEqual([early.code, early.sent], [-28, false]);

  isWarmingUp = false;
  const open = pay();
  await eventually(() => paymentsAt(node) === 2);
  await end.gateway.folder.revoke("alice");
  assert.deepEqual([(await open).status, (await open).sent], [502, true]);
  held.resolve("<close>");
  // The gateway closes the grant's connection, which may cut off one more try.
  await eventually(async () => await pay() && end.warnings.at(-1)!.includes("does not know"));
  const revoked = await pay();
  assert.deepEqual([revoked.status, revoked.sent, paymentsAt(node)], [403, false, 2]);
  assert.ok(await failure(attach(end.options)) instanceof RevokedError);
});

testWith("permissions", "attach outlives the gateway, and starts without it", async () => {
  await using node = fakeNode();
  await using end = await startAttached(node.options, ...SPENDING);
  await end.gateway.stop();
  await eventually(async () => (await end.post(callText("getblockcount")))[0] === 503);
  const [status, body] = await end.post(PAYMENT);
  assert.deepEqual([status, paymentsAt(node)], [503, 0]);
  assert.match(body, /^The call did not run/);
  await using _second = await attach({ ...end.options, cookieFile: `${end.dir.path}/second` });
  assert.match(end.warnings.at(-1)!, /Each call will try again$/);

  await end.gateway.restart();
  assert.deepEqual([(await end.post(PAYMENT))[0], paymentsAt(node)], [200, 1]);
});

for (const ending of ["its client leaves", "attach stops"]) {
  testWith("permissions", `a wait ends when ${ending}`, async () => {
    const held = Promise.withResolvers<string>();
    await using node = fakeNode(({ json }) =>
      /^waitfor/.test(json.method) ? held.promise : undefined
    );
    await using end = await startAttached(node.options, ["read"]);
    const socket = await Deno.connect({ hostname: "127.0.0.1", port: end.port });
    await writeAll(
      socket,
      encoder.encode(requestText(end.cookieFile, callText("waitfornewblock"))),
    );
    await eventually(() => node.calls.some(({ method }) => method.startsWith("waitfor")));
    try {
      if (ending === "its client leaves") {
        socket.close();
        await eventually(() => end.gateway.log.some(({ outcome }) => outcome === "canceled"));
      } else {
        await end.attachment.close();
        assert.match(await new Response(socket.readable).text(), /502 [^]*The wait was ended/);
      }
    } finally {
      held.resolve("<close>");
    }
  });
}

testWith("permissions", "a payment that is open at the end still gets its reply", async () => {
  const held = Promise.withResolvers<string>();
  await using node = fakeNode((request) => isPayment(request) ? held.promise : undefined);
  await using end = await startAttached(node.options, ...SPENDING);
  const response = end.post(PAYMENT);
  await eventually(() => paymentsAt(node) === 1);
  const closing = end.attachment.close();
  assert.ok(!exists(end.cookieFile));
  held.resolve(http(200, '{"result":"txid","id":0}'));
  assert.deepEqual(await response, [200, '{"jsonrpc":"2.0","result":"txid","id":1}\n']);
  await closing;
});

testWith("permissions", "attach reads each form of HTTP, and refuses an unclear one", async () => {
  await using node = fakeNode();
  await using end = await startAttached(node.options, ["read"]);
  const body = callText("uptime");
  const plain = requestText(end.cookieFile, body);
  const withHeader = (header: string) => plain.replace("\r\n", `\r\n${header}\r\n`);
  const chunks = `2;x=y\r\n${body.slice(0, 2)}\r\n${(body.length - 2).toString(16)}\r\n` +
    `${body.slice(2)}\r\n0\r\nTrailer: 1\r\n\r\n`;
  const statuses = async (text: string) =>
    [...(await exchange(end.port, text)).matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) =>
      +status
    );
  const kept = requestText(end.cookieFile, body, "/", "keep-alive");
  const cases: [string, number[]][] = [
    [kept + kept.replace(/Authorization.*\r\n/, "") + plain, [200, 401, 200]],
    [plain.replace("1.1", "1.0").replace("Connection: close\r\n", ""), [200]],
    [withHeader("Expect: 100-continue"), [100, 200]],
    [plain.replace(/Content-Length[^]*/, `Transfer-Encoding: chunked\r\n\r\n${chunks}`), [200]],
    [withHeader("Transfer-Encoding: chunked"), [400]],
    [withHeader("Content-Length: 1"), [400]],
    [withHeader(`X: ${"x".repeat(9000)}`), [400]],
    [plain.replace(/Length: \d+/, "Length: 3000000000"), [413]],
    [requestText(end.cookieFile, '{"id":1,"method":"uptime","method":"stop"}'), [500]],
  ];
  const seen = await Promise.all(cases.map(([text]) => statuses(text)));
  assert.deepEqual(seen, cases.map(([, expected]) => expected));
  assert.equal(node.calls.filter(({ method }) => method === "uptime").length, 5);

  await using client = await end.connect();
  const results = await Promise.all(range(200).map(() => client.call("getblockhash", [0])));
  assert.deepEqual(new Set(results), new Set(["getblockhash"]));
});

Deno.test("a request reads the same however it is cut, and damage is only refused", async () => {
  const text =
    "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n1\r\nd\r\n0\r\n\r\n";
  async function read(bytes: Uint8Array, size: number) {
    const connection = new HttpConnection({
      write: ({ length }) => Promise.resolve(length),
      read(into) {
        const piece = bytes.subarray(0, size);
        bytes = bytes.subarray(size);
        into.set(piece);
        return Promise.resolve(piece.length || null);
      },
    });
    let body = "";
    await connection.readBody(await connection.readHead(), 4, (piece) => {
      body += String.fromCharCode(...piece);
    });
    return body;
  }
  const edit = fc.tuple(fc.nat(text.length - 1), fc.nat(255));
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 90 }), edit, async (size, [at, byte]) => {
      assert.equal(await read(encoder.encode(text), size), "abcd");
      const outcome = await read(encoder.encode(text).with(at, byte), size).catch((error) => error);
      assert.ok(outcome instanceof BadRequestError || outcome.length <= 4, `${outcome}`);
    }),
    seeded(300),
  );
});

testWith("permissions", "attach takes only loopback, and replaces only a cookie", async () => {
  await using node = fakeNode();
  await using end = await startAttached(node.options, ["read"]);
  const cookie = Deno.readTextFileSync(end.cookieFile);
  for (const host of ["0.0.0.0", "::", "127.0.0.1.invalid", "127.0.0.999"]) {
    const attempt = attach({ ...end.options, listen: { host, port: 0 } });
    await assert.rejects(attempt, /safe only on loopback/);
  }
  const taken = { ...LOOPBACK, port: end.port };
  await assert.rejects(attach({ ...end.options, listen: taken }), /Cannot listen on/);
  await assert.rejects(attach({ ...end.options, cookieFile: end.capFile }), /is no cookie/);
  assert.match(Deno.readTextFileSync(end.capFile), /^capnp:/);
  assert.equal(Deno.readTextFileSync(end.cookieFile), cookie);

  await using _second = await attach(end.options);
  await end.attachment.close();
  assert.notEqual(Deno.readTextFileSync(end.cookieFile), cookie);
});

testWith("permissions", "btc gateway attach writes a private cookie, and removes it", async () => {
  await using node = fakeNode();
  await using end = await startAttached(node.options, ["read"]);
  const cookieFile = `${end.dir.path}/of-command`;
  const args = [
    "gateway",
    "attach",
    end.capFile,
    "--listen",
    "localhost:0",
    "--cookie",
    cookieFile,
  ];
  assert.equal((await btc(args.slice(0, -2))).code, 2);
  if (setting("BTC_TEST_CLI")) {
    assert.match((await btc(args)).stderr, /^error: Cannot use TLS with a pinned key on Deno 1/);
    return assert.ok(!exists(cookieFile));
  }
  const child = startBtc(args);
  const messages = lines(child.stderr);
  try {
    const [, port] = /^listening on 127\.0\.0\.1:(\d+)$/.exec((await take(messages, 1))[0])!;
    assert.match(Deno.readTextFileSync(cookieFile), /^__cookie__:[\da-f]{64}$/);
    assert.equal(Deno.statSync(cookieFile).mode! & 0o777, 0o600);
    const response = await exchange(Number(port), requestText(cookieFile, callText("uptime")));
    assert.equal(JSON.parse(statusAndBody(response)[1]).result, "uptime");
  } finally {
    child.kill("SIGTERM");
    await Promise.all([child.status, child.stdin.close(), child.stdout.cancel()]);
    await messages.return(undefined);
  }
  assert.ok(!exists(cookieFile));
});
