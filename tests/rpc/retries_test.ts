// What is sent again, and what is not, when a server misbehaves.

import assert from "node:assert/strict";
import { connect, RpcError } from "../../mod.ts";
import { btc, run } from "../support/cli.ts";
import { clockAtSpeed, delay, eventually, failure, range } from "../support/helpers.ts";
import { repoPath, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";
import {
  accepting,
  CORE_REPLIES,
  http,
  rawServer,
  results,
  type Seen,
  untilHangUp,
} from "../support/servers.ts";

const login = { user: "a", password: "b" };
const test = (name: string, fn: () => Promise<void>) => testWith("permissions", name, fn);
const rpcError = (id: unknown, code: number, message = "no") => ({ id, error: { code, message } });
const json = (status: number, value: unknown, headers = "") =>
  http(status, JSON.stringify(value), headers);

const NO_PROOF: Record<string, (request: Seen) => string> = {
  ...Object.fromEntries(
    [301, 307, 400, 401, 403, 404, 405, 408, 413, 429, 500, 501, 502, 503, 504, 522]
      .map((status) => [`HTTP ${status}`, () => http(status)]),
  ),
  "Core's 404": () => CORE_REPLIES.notFound,
  "a page that quotes Core": () => http(503, "<p>Work queue depth exceeded</p>"),
  "a warm-up error with no id": () => json(200, rpcError(null, -28)),
  "a warm-up error from a proxy": ({ json: body }) => json(503, rpcError([body].flat()[0].id, -28)),
  "a hosted node's rate limit": () => json(200, rpcError(null, -32005)),
  "a hang-up": () => "<close>",
};
for (const [name, reply] of Object.entries(NO_PROOF)) {
  test(`${name} proves nothing, so what may change something arrives once`, async () => {
    for (const method of ["sendtoaddress", "brandnew", "batch"]) {
      await using server = rawServer(reply);
      await using client = await connect({ url: server.url, ...login });
      const node = client.with({ wait: 2000 });
      const error = method === "batch"
        ? await node.batch((host) => [host.call("uptime"), host.call("send")]).then(
          ([, outcome]) => outcome.status === "rejected" && outcome.reason,
          (error) => error,
        )
        : await failure(node.call(method));
      assert.deepEqual([method, error.sent, server.seen.length], [method, true, 1]);
    }
  });
}

test("Core's own refusals let a payment go again", async () => {
  const replies = [() => CORE_REPLIES.busy, (seen: Seen) => json(200, rpcError(seen.json.id, -28))];
  await using server = rawServer((request) => (replies.shift() ?? results)(request));
  await using node = await connect({ url: server.url, ...login });
  assert.equal(await node.with({ wait: 5000 }).call("sendtoaddress"), "sendtoaddress");
  assert.equal(server.seen.length, 3);
});

test("a read is tried again as often as retries says, and keeps the server's words", async () => {
  for (const [retries, tries] of [[undefined, 4], [0, 1], [1, 2]]) {
    await using server = rawServer(() => http(502, "<title>upstream is down</title>"));
    await using node = await connect({ url: server.url, ...login, retries });
    const error = await failure(node.call("getblock", ["x"]));
    assert.deepEqual([error.name, error.status, server.seen.length], [
      "ConnectionError",
      502,
      tries,
    ]);
    assert.match(error.message, /HTTP 502 \("upstream is down"\)/);
  }
  const replies = [http(500), "<close>", http(524)];
  await using server = rawServer((request) => replies.shift() ?? results(request));
  await using node = await connect({ url: server.url, ...login });
  assert.equal(await node.call("getblock"), "getblock");
});

test("a read that may have run stays sent, though its last try did not connect", async () => {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: freePort() });
  const server = accepting(listener, async (connection) => {
    await connection.read(new Uint8Array(1));
    listener.close();
  });
  await using node = await connect({ url: server.url, ...login });
  const error = await failure(node.call("uptime"));
  assert.deepEqual([/refused/.test(error.message), error.sent], [true, true]);
});

test("a read that was lost on a used connection stays sent, though Core refuses it next", async () => {
  // The first call's connection must not grow too old for the second.
  using _clock = clockAtSpeed(0);
  const warmUp = (seen: Seen) => json(200, rpcError(seen.json.id, -28));
  for (const refusal of [() => CORE_REPLIES.whitelist, warmUp]) {
    const replies = [results, () => "<close>", refusal];
    await using server = rawServer((request) => replies.shift()!(request));
    await using node = await connect({ url: server.url, ...login, retries: 0 });
    await node.call("uptime");
    assert.deepEqual([(await failure(node.call("uptime"))).sent, server.seen.length], [true, 3]);
  }
});

testOnNodes(
  ["31.99"],
  "a read whose reply is too large for the socket goes over HTTP",
  async (regtest) => {
    await using node = await connect({ ipc: regtest.socket, flags: regtest.flags });
    // Core writes this character as an escape of six bytes, so the reply has 68 MiB.
    const text = "\x7f".repeat(Math.ceil(68 * 2 ** 20 / 6));
    assert.ok((await node.call("echo", [text]) as string[])[0] === text);
  },
);

test("a server that hangs up at once gives an error that names rpcallowip, in doctor too", async () => {
  await using server = accepting(Deno.listen({ hostname: "127.0.0.1", port: 0 }), async () => {});
  await using node = await connect({ url: server.url, ...login });
  const calls = range(20).map((index) => failure(node.call(index % 2 ? "getblock" : "send")));
  for (const error of await Promise.all(calls)) assert.match(error.message, /rpcallowip/);
  const { code, stdout } = await btc(["doctor", "--url", server.url, "-rpcpassword=b"]);
  assert.deepEqual([code, /fault node .*rpcallowip/.test(stdout)], [1, true]);
});

const tooMany = json(429, rpcError(null, -32000, "slow down"), "Retry-After: 1\r\n");

test("one 429 on joined reads pauses the whole client, which keeps joining", async () => {
  const times: number[] = [];
  await using server = rawServer((request) =>
    times.push(performance.now()) === 1 ? tooMany : results(request)
  );
  await using node = await connect({ url: server.url, ...login });
  let request: { lastError?: unknown } | undefined;
  const observed = node.observed((each) => request = each);
  const joined = Promise.all(range(200).map(() => observed.call("uptime")));
  await eventually(() => request?.lastError, "the client to read the 429");
  await Promise.all([joined, node.call("sendtoaddress")]);
  await Promise.all(range(200).map(() => node.call("uptime")));
  assert.deepEqual(server.seen.map(({ json }) => json.length ?? 1).sort(), [1, 200, 200, 200]);
  assert.ok(times.slice(1).every((time) => time - times[0] >= 995));
});

test("a rate limit's error has its status and pause, and a call that cannot wait is not sent", async () => {
  const inAnHour = new Date(Date.now() + 3_600_000).toUTCString();
  for (const [header, least] of [["60", 60_000], [inAnHour, 3_500_000]] as const) {
    await using server = rawServer(() => tooMany.replace("After: 1", `After: ${header}`));
    await using node = await connect({ url: server.url, ...login, timeout: 30_000 });
    const errors = await Promise.all(
      ["uptime", "getblockcount"].map((name) => failure(node.call(name))),
    );
    assert.deepEqual(
      errors.map((
        { method, status, retryAfter, message },
      ) => [method, status, retryAfter >= least, message]),
      [["uptime", 429, true, "slow down"], ["getblockcount", 429, true, "slow down"]],
    );
    const unsent = await failure(node.call("sendtoaddress"));
    assert.deepEqual([unsent.sent, unsent.status, server.seen.length], [false, 429, 1]);
  }
});

const SIZE_REFUSALS: Record<string, (ids: number[]) => string> = {
  "500 and an error for each member": (ids) => json(500, ids.map((id) => rpcError(id, -1))),
  "200 and an error for each member": (ids) => json(200, ids.map((id) => rpcError(id, -32600))),
  "one error for the first member": (ids) => json(200, [rpcError(ids[0], -32600)]),
  "one error with no id": () => json(200, rpcError(null, -32005, "batch too large")),
  "the first members alone": (ids) =>
    json(200, ids.slice(0, 3).map((id) => ({ id, result: "uptime" }))),
  "413": () => http(413),
  "500": () => http(500),
};
for (const [name, refusal] of Object.entries(SIZE_REFUSALS)) {
  test(`a server that answers a batch of over 3 with ${name} teaches the client a size`, async () => {
    const isLarge = ({ json }: Seen) => json.length > 3;
    await using server = rawServer((request) =>
      isLarge(request)
        ? refusal(request.json.map(({ id }: { id: number }) => id))
        : results(request)
    );
    await using node = await connect({ url: server.url, ...login });
    for (const count of [5, 40]) {
      assert.deepEqual(
        await Promise.all(range(count).map(() => node.call("uptime"))),
        Array(count).fill("uptime"),
      );
    }
    const batch = await node.batch((host) => range(9).map(() => host.call("uptime")));
    assert.deepEqual(batch, Array(9).fill({ status: "fulfilled", value: "uptime" }));
    assert.equal(server.seen.filter(isLarge).length, 1);
    assert.equal(server.seen.at(-2)!.json.length, 2);
  });
}

test("a part of a split batch that its callers leave does not fail the next part", async () => {
  const controller = new AbortController();
  await using server = rawServer((request) => {
    if (Array.isArray(request.json)) return http(413);
    if (request.json.method === "uptime") return results(request);
    controller.abort("enough");
    return untilHangUp(request);
  });
  await using node = await connect({ url: server.url, ...login });
  const calls = [failure(node.call("gettxout", [], controller)), node.call("uptime")];
  assert.deepEqual(await Promise.all(calls), ["enough", "uptime"]);
});

test("a method that a proxy bars fails alone, and teaches no size", async () => {
  await using server = rawServer((request) =>
    [request.json].flat().some(({ method }) => method === "gettxout") ? http(400) : results(request)
  );
  await using node = await connect({ url: server.url, ...login });
  const outcomes = await Promise.allSettled(
    range(9).map((at) => node.call(at % 4 ? "uptime" : "gettxout")),
  );
  assert.deepEqual(
    outcomes.map(({ status }) => status),
    range(9).map((at) => at % 4 ? "fulfilled" : "rejected"),
  );
  await Promise.all(range(50).map(() => node.call("uptime")));
  assert.equal(server.seen.at(-1)!.json.length, 50);
});

test("maxBatch splits a batch in order, and a failure keeps what has run", async () => {
  await using server: ReturnType<typeof rawServer> = rawServer((request) =>
    server.seen.length === 2 ? http(502) : results(request)
  );
  await using node = await connect({ url: server.url, ...login, maxBatch: 2 });
  const outcomes = await node.batch((host) => range(5).map((at) => host.call(`pay${at}`)));
  assert.deepEqual(
    outcomes.map((each) => each.status === "fulfilled" ? each.value : each.reason.sent),
    ["pay0", "pay1", true, true, false],
  );
  await Promise.all(range(5).map(() => node.call("uptime")));
  assert.deepEqual(server.seen.map(({ json }) => json.length ?? 1), [2, 2, 2, 2, 1]);
});

test("concurrency is the most requests that are open at once", async () => {
  for (const concurrency of [1, 8]) {
    let open = 0;
    let most = 0;
    await using server = rawServer(async (request) => {
      most = Math.max(most, ++open);
      await eventually(() => most >= concurrency);
      await delay(5);
      open--;
      return results(request);
    });
    await using node = await connect({ url: server.url, ...login, concurrency });
    await Promise.all(range(45).map((at) => node.call(["uptime", "getblock", "send"][at % 3])));
    assert.equal(most, concurrency);
  }
});

test("waits on dead connections are closed, and their places freed", async () => {
  await using server = rawServer((request) =>
    request.json.method === "waitfornewblock" ? untilHangUp(request) : results(request)
  );
  await using node = await connect({ url: server.url, ...login });
  for (const _ of range(8)) await failure(node.call("waitfornewblock", [], { timeout: 50 }));
  assert.equal(await node.call("scantxoutset", ["start"]), "scantxoutset");
  await eventually(() => server.open.size === 0);
});

testOnNodes(
  ["knots", "31.99"],
  "waits that the node still runs never take all its threads",
  async (regtest) => {
    const { client } = regtest;
    for (const _ of range(30)) await failure(client.call("waitfornewblock", [], { timeout: 100 }));
    const { active_commands } = await client.call("getrpcinfo") as {
      active_commands: { method: string }[];
    };
    assert.equal(active_commands.filter(({ method }) => method === "waitfornewblock").length, 8);
    await regtest.mine();
    assert.equal((await client.call("waitforblockheight", [1]) as { height: number }).height, 1);
  },
);

test("a quick read on a half-open connection goes again on another", async () => {
  await using server: ReturnType<typeof rawServer> = rawServer((request) =>
    server.seen.length === 1 ? untilHangUp(request) : results(request)
  );
  await using node = await connect({ url: server.url, ...login, timeout: 0 });
  assert.equal(await node.call("uptime"), "uptime");
});

test("calls that time out in the queue leave nothing behind, and urgent ones pass", async () => {
  const URGENT = ["stop", "abortrescan", "walletlock"];
  await using server = rawServer((request) =>
    URGENT.includes(request.json.method) ? results(request) : untilHangUp(request)
  );
  // The heap is measured in a process of its own, where nothing else allocates.
  const script = `import { connect } from "${repoPath("mod.ts")}";
    const node = await connect({ url: "${server.url}", user: "a", password: "b", retries: 0 });
    const slow = ["getblock", "getblock", "send", "send", "uptime"].map((method) => node.call(method).catch(() => {}));
    await null; await null;
    slow.push(node.call("uptime").catch(() => {}));
    const heap = () => (gc(), Deno.memoryUsage().heapUsed / 2 ** 20);
    const timeOut = async () => void await Promise.allSettled(
      Array.from({ length: 5000 }, (_, at) => node.call(at % 2 ? "getblock" : "uptime", [], { timeout: 20 })),
    );
    await timeOut();
    const before = heap();
    for (let round = 0; round < 4; round++) await timeOut();
    const grown = heap() - before;
    console.log(grown < 2 || grown, ...await Promise.all(${
    JSON.stringify(URGENT)
  }.map((method) => node.call(method))));
    await node.close();`;
  const config = ["--config", repoPath("deno.json"), "--v8-flags=--expose-gc"];
  const { stdout, stderr } = await run([Deno.execPath(), "eval", ...config, script], {
    env: { NO_COLOR: "1" },
  });
  assert.equal(stdout, `true ${URGENT.join(" ")}\n`, stderr);
});

test("an error that is a bare text, or has no code, is an RpcError with that text", async () => {
  for (
    const [status, error] of [[200, "some text"], [500, "some text"], [200, {
      message: "some text",
    }]] as const
  ) {
    await using server = rawServer(() => json(status, { result: null, error }));
    await using node = await connect({ url: server.url, ...login });
    const caught = await failure(node.call("send"));
    assert.deepEqual([caught instanceof RpcError, caught.message, caught.sent], [
      true,
      "some text",
      true,
    ]);
  }
});

test("a server's own words are passed on without the secrets that it repeats", async () => {
  const words = "bad key k3y-in-path, t0ken, pa55word or my passphrase \x1b[2J";
  for (
    const reply of [
      http(402, words),
      json(401, { message: words }),
      json(400, rpcError(null, 7, words)),
    ]
  ) {
    await using server = rawServer(() => reply);
    await using node = await connect({
      url: `${server.url}/k3y-in-path`,
      headers: { "X-Key": "Bearer t0ken" },
      user: "a",
      password: "pa55word",
    });
    const { message } = await failure(node.call("walletpassphrase", ["my passphrase", 1]));
    assert.match(message, /bad key \[hidden\], \[hidden\], \[hidden\] or \[hidden\]/);
  }
});

testOnNodes(
  ["knots", "31.99"],
  "an error hides private keys, and shows who called",
  async ({ client }) => {
    // These are test keys: the first in WIF, the second from the vectors of BIP 32.
    const wif = "cVpF924EspNh8KjYsfhgY96mmxvT6DgdWiTYMtMjuM74hJaU5psW";
    const xprv =
      "xprv9s21ZrQH143K3QTDL4LXw2F7HEK3wJUD2nW2nRk4stbPy6cq3jPPqjiChkVvvNKmPGJxWUtg6LnF5kejMRNNU3TGtRBeJgk33yuGBxrMPHi";
    const slips = [
      wif.slice(0, -1),
      `0${wif.slice(1)}`,
      `${wif.slice(0, 25)} ${wif.slice(25)}`,
      `${wif.slice(0, 25)}-${wif.slice(25)}`,
      `${xprv}/0/*`,
    ];
    for (const key of slips) {
      const error = await failure(client.call("getdescriptorinfo", [`wpkh(${key})`]));
      assert.match(error.message, /\[private key\]/);
      for (const part of [key.slice(2, 20), key.slice(30, 48)]) {
        assert.ok(
          !Deno.inspect(error).includes(part),
        );
      }
    }
    const txid = "c5".repeat(32);
    const missing = await failure(client.call("getdescriptorinfo", [`wpkh(02${txid}00)`]));
    assert.ok(missing.message.includes(txid));

    async function theCaller(method: string) {
      await client.call(method, [-1]);
    }
    for (const method of ["getblockhash", "getblockstats"]) {
      assert.match((await failure(theCaller(method))).stack, /at async theCaller/);
    }
  },
);
