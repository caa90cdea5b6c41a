import * as fc from "fast-check";
import assert from "node:assert/strict";
import { connect, ProtocolError } from "../../mod.ts";
import { ReplyParser } from "../../lib/rpc/http/reply_parser.ts";
import { btc, run } from "../support/cli.ts";
import { eventually, failure, range, seeded } from "../support/helpers.ts";
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { CORE_REPLIES, http, rawServer, results, type Seen } from "../support/servers.ts";

const login = { user: "me", password: "s3cret" };

const FAULTS: [string, (request: Seen) => string, string, boolean, RegExp][] = [
  [
    "a proxy's error page",
    ({ head }) => http(502, `<html>${head} s3cret</html>`),
    "ConnectionError",
    true,
    /HTTP 502/,
  ],
  [
    "a page with status 200",
    ({ head }) => http(200, `<html>${head}`),
    "ProtocolError",
    true,
    /not JSON-RPC/,
  ],
  ["JSON that is cut", () => http(200, '{"result":"s3cret'), "ProtocolError", true, /not JSON/],
  [
    "a cut-off body",
    () => http(200, '{"result":1}').slice(0, -3) + "<close>",
    "ConnectionError",
    true,
    /cut its reply off: the outcome is unknown/,
  ],
  ["no reply", () => "<close>", "ConnectionError", true, /hung up before it replied/],
  [
    "another id",
    () => http(200, '{"id":-1,"result":1}'),
    "ProtocolError",
    true,
    /id of another request/,
  ],
  [
    "a redirect",
    () => http(307, "", "Location: /s3cret\r\n"),
    "ProtocolError",
    true,
    /redirect, which is never followed/,
  ],
  [
    "a reply over the limit",
    () => "HTTP/1.1 200 OK\r\nContent-Length: 524288001\r\n\r\n",
    "ProtocolError",
    true,
    /limit of 524288000 bytes/,
  ],
  ["another protocol", () => "SSH-2.0 s3cret", "ProtocolError", true, /does not speak HTTP/],
  ["a wrong password", () => CORE_REPLIES.login, "AuthError", false, /wrong user or password/],
  ["a whitelist", () => CORE_REPLIES.whitelist, "AuthError", false, /rpcwhitelist/],
  [
    "a legacy error",
    ({ json }) =>
      http(
        500,
        JSON.stringify({ id: json.id, result: null, error: { code: -6, message: "poor" } }),
      ),
    "RpcError",
    true,
    /^poor$/,
  ],
];
for (const [name, reply, kind, sent, message] of FAULTS) {
  testWith(
    "permissions",
    `${name} gives a clear error, with no secret and no second send`,
    async () => {
      await using server = rawServer(reply);
      await using node = await connect({ url: `${server.url}/s3cret?key=s3cret`, ...login });
      const error = await failure(node.call("sendtoaddress", ["s3cret"]));
      assert.deepEqual([error.name, error.sent, server.seen.length], [kind, sent, 1]);
      assert.match(error.message, message);
      assert.doesNotMatch(Deno.inspect(error, { depth: 9 }), /s3cret|bWU6/);
    },
  );
}

testWith(
  "permissions",
  "a URL's path, query and credentials, headers and a wallet all reach the server",
  async () => {
    await using server = rawServer((request) => results(request, () => false));
    await using node = await connect({
      url: `http://me:p%40%C3%BC@127.0.0.1:${server.port}/v1/wallet/other?k=1`,
      headers: { "X-Key": "k" },
    });
    assert.equal(await node.wallet("my wallet").call("getbalance", { n: 2n ** 63n - 1n }), false);
    const [{ head }] = server.seen;
    assert.match(
      head,
      /^POST \/v1\/wallet\/my%20wallet\?k=1 HTTP\/1.1\r\n[^]*X-Key: k\r\nAuthorization: Basic bWU6cEDDvA==\r\n/,
    );
    await assert.rejects(
      connect({ url: server.url, headers: { "X-Key": "a\r\nHost: b" } }),
      /printable ASCII/,
    );
    for (const value of [NaN, Infinity, new Map(), "\ud800"]) {
      await assert.rejects(
        node.call("echo", [value]),
        { name: "ConfigError", sent: false },
      );
    }
    await assert.rejects(node.call("echo", ["x".repeat(2 ** 25)]), /32 MiB/);
    assert.equal(server.seen.length, 1);
  },
);

testWith(
  "permissions",
  "credentials do not go to HTTP_PROXY, and an idle client lets the process end",
  async () => {
    await using proxy = rawServer(results);
    await using server = rawServer(results);
    const script = `import { connect } from "${repoPath("mod.ts")}";
    console.log(await (await connect({ url: "${server.url}", user: "a", password: "b" })).call("uptime"));`;
    const { stdout } = await run([
      Deno.execPath(),
      "eval",
      "--config",
      repoPath("deno.json"),
      script,
    ], { env: { HTTP_PROXY: proxy.url, NO_PROXY: "", no_proxy: "" } });
    assert.deepEqual([stdout, proxy.seen.length], ["uptime\n", 0]);
  },
);

testWith("openssl", "https works with a trusted certificate, and refuses another", async () => {
  using dir = tempDir();
  const make =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
  await run(["openssl", ...make.split(" ")], { cwd: dir.path });
  const [key, cert] = ["key", "cert"].map((name) => Deno.readTextFileSync(`${dir.path}/${name}`));
  await using server = rawServer(
    results,
    Deno.listenTls({ hostname: "127.0.0.1", port: 0, key, cert }),
  );
  const url = `https://127.0.0.1:${server.port}`;
  await using trusting = await connect({ url, ...login, ca: cert });
  assert.equal(await trusting.call("uptime"), "uptime");
  const { code, stderr } = await btc(["call", "--url", url, "uptime"]);
  assert.deepEqual([code, /certificate/.test(stderr), server.seen.length], [1, true, 1]);
});

testWith(
  "permissions",
  "several clients with bursts share 16 connections, and leave none idle for long",
  async () => {
    // As in Core 32, a connection beyond the 16th waits until an earlier one has closed.
    await using server: ReturnType<typeof rawServer> = rawServer(async (request) => {
      await eventually(() => [...server.open].indexOf(request.connection) < 16);
      return results(request);
    });
    const clients = await Promise.all(range(5).map(() => connect({ url: server.url, ...login })));
    const all = await Promise.all(
      clients.flatMap((node) => range(40).map(() => node.call("getpeerinfo"))),
    );
    assert.equal(all.length, 200);
    await eventually(() => server.open.size === 0);
    await Promise.all(clients.map((node) => node.close()));
  },
);

testWith(
  "permissions",
  "a wait that queues behind abandoned ones keeps the process alive",
  async () => {
    const { promise: released, resolve: release } = Promise.withResolvers<void>();
    await using server = rawServer(async (request) => {
      if (request.json.method === "ping") setTimeout(release, 200);
      else await released;
      return results(request);
    });
    const script = `import { connect } from "${repoPath("mod.ts")}";
    const node = await connect({ url: "${server.url}", user: "a", password: "b" });
    for (let count = 0; count < 8; count++) await node.call("waitfornewblock", [], { timeout: 100 }).catch(() => {});
    await node.call("ping");
    console.log(await node.call("waitforblock"));`;
    const { stdout, stderr } = await run([
      Deno.execPath(),
      "eval",
      "--config",
      repoPath("deno.json"),
      script,
    ]);
    assert.equal(stdout, "waitforblock\n", stderr);
  },
);

const encoder = new TextEncoder();
const wire = fc.tuple(
  fc.array(fc.string({ unit: "grapheme", minLength: 1 }), { maxLength: 4 }),
  fc.constantFrom("length", "chunked", "close"),
  fc.boolean(),
)
  .map(([parts, framing, interim]) => {
    const size = (text: string) => encoder.encode(text).length;
    const body = "[" + parts.join("");
    const rest = {
      length: `content-LENGTH: ${size(body)}\r\n\r\n${body}`,
      chunked: `Transfer-Encoding: chunked\r\n\r\n${
        ["[", ...parts].map((part) => `${size(part).toString(16)};x\r\n${part}\r\n`).join("")
      }0\r\nA: b\r\n\r\n`,
      close: `\r\n${body}`,
    }[framing];
    return {
      body,
      bytes: encoder.encode(
        `${interim ? "HTTP/1.1 100 Continue\r\n\r\n" : ""}HTTP/1.1 200 OK\r\n${rest}`,
      ),
    };
  });

function parse(bytes: Uint8Array, step: number) {
  const parser = new ReplyParser(4096);
  for (let at = 0; at < bytes.length; at += step) {
    const reply = parser.push(bytes.subarray(at, at + step));
    if (reply) return reply;
  }
  return parser.end();
}

Deno.test("the reply parser gives the body however it is framed and cut", async () => {
  await fc.assert(
    fc.property(
      wire,
      fc.integer({ min: 1, max: 200 }),
      ({ body, bytes }, step) => assert.equal(parse(bytes, step)?.body, body),
    ),
    seeded(1000),
  );
});

Deno.test("the reply parser meets damage with a ProtocolError at worst", async () => {
  await fc.assert(
    fc.property(
      wire,
      fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }),
      fc.integer({ min: 1, max: 50 }),
      ({ bytes }, edits, step) => {
        const damaged = bytes.slice();
        for (const [at, byte] of edits) damaged[at % bytes.length] = byte;
        try {
          assert.ok((parse(damaged, step)?.body.length ?? 0) <= bytes.length);
        } catch (error) {
          assert.ok(error instanceof ProtocolError, `${error}`);
        }
      },
    ),
    seeded(2000),
  );
});
