import * as fc from "fast-check";
import assert from "node:assert/strict";
import { connect, connectIpc } from "../../mod.ts";
import { parseProxyUrl } from "../../lib/config/url.ts";
import { handshake } from "../../lib/rpc/http/socks.ts";
import { btc, run } from "../support/cli.ts";
import { failure, seeded } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { freePort, startMicrosocks } from "../support/proxies.ts";
import { accepting, rawServer, results } from "../support/servers.ts";

const login = { user: "a", password: "b" };

testOnNodes(
  ["knots"],
  "a call works through microsocks, however the proxy is given",
  async (regtest) => {
    await using socks = await startMicrosocks();
    const address = `127.0.0.1:${socks.port}`;
    const ways = [
      { ...regtest.options, proxy: `socks5h://${address}` },
      { ...regtest.options, proxy: new URL(`socks5://${address}`) },
      { flags: [...regtest.flags, `-proxy=${address}`] },
      { nodes: [{ ...regtest.options, proxy: undefined }], proxy: `socks5h://${address}` },
    ];
    for (const options of ways) {
      await using node = await connect(options);
      assert.equal(await node.call("getblockcount"), 0);
    }
    const { stdout } = await btc([
      "call",
      ...regtest.flags,
      "--proxy",
      `socks5h://${address}`,
      "getblockcount",
    ]);
    assert.equal(stdout, "0\n");
    assert.equal(
      (await socks.stop()).split(`connected to 127.0.0.1:${regtest.port}`).length - 1,
      ways.length + 1,
    );
  },
  { needs: ["proxies"] },
);

testWith(
  ["proxies", "openssl"],
  "a login and TLS work through microsocks, and socks5h gives it the name",
  async () => {
    using dir = tempDir();
    const make =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=localhost -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE";
    await run(["openssl", ...make.split(" ")], { cwd: dir.path });
    const [key, cert] = ["key", "cert"].map((name) => Deno.readTextFileSync(`${dir.path}/${name}`));
    await using server = rawServer(
      results,
      Deno.listenTls({ hostname: "127.0.0.1", port: 0, key, cert }),
    );
    await using socks = await startMicrosocks({ user: "me", password: "s3cret@ü" });
    const url = `https://localhost:${server.port}`;
    const through = (credentials: string) => `socks5h://${credentials}127.0.0.1:${socks.port}`;
    // The certificate is as Windows saves it.
    const ca = "\ufeff" + cert.replaceAll("\n", "\r\n");
    await using node = await connect({ url, ...login, ca, proxy: through("me:s3cret%40%C3%BC@") });
    assert.equal(await node.call("uptime"), "uptime");

    for (
      const [options, message] of [
        [{ ca, proxy: through("me:s3cret@") }, /refused its user or password/],
        [{ ca, proxy: through("") }, /wants a login/],
        [{ proxy: through("me:s3cret%40%C3%BC@") }, /certificate/],
      ] as const
    ) {
      await using refused = await connect({ url, ...login, ...options });
      const error = await failure(refused.call("send"));
      assert.match(error.message, message);
      assert.deepEqual([error.sent, /s3cret/.test(Deno.inspect(error))], [false, false]);
    }
    assert.equal(server.seen.length, 1);
    assert.match(await socks.stop(), /connected to localhost:/);
    await assert.rejects(
      connect({ url, ...login, ca: `${dir.path}/cert` }),
      /takes the text of a certificate/,
    );
  },
);

testWith(
  "permissions",
  "when the proxy is down, silent or no proxy, the node sees no connection",
  async () => {
    let connections = 0;
    const listen = () => Deno.listen({ hostname: "127.0.0.1", port: 0 });
    await using target = accepting(listen(), () => Promise.resolve(connections++));
    await using silent = accepting(
      listen(),
      (connection) => connection.readable.pipeTo(new WritableStream()),
    );
    await using web = accepting(listen(), async (connection) => {
      await connection.read(new Uint8Array(16));
      await connection.write(new TextEncoder().encode("HTTP/1.1 400"));
    });
    // Only silence needs a timeout. The other failures must not have to beat one.
    for (
      const [port, message, timeout] of [
        [freePort(), /the proxy is not running/, undefined],
        [silent.port, /not sent/, 1000],
        [web.port, /does not speak SOCKS5/, undefined],
      ] as const
    ) {
      const proxy = `socks5h://127.0.0.1:${port}`;
      await using node = await connect({ url: target.url, ...login, proxy, timeout });
      const error = await failure(node.call("send"));
      assert.match(error.message, message);
      assert.equal(error.sent, false);
      await using list = await connect({
        nodes: [{ url: target.url }, { url: target.url }],
        ...login,
        proxy,
        timeout: 300,
      });
      await failure(list.call("uptime"));
    }
    assert.equal(connections, 0);
  },
);

testWith("permissions", "a proxy that cannot be used is refused, and never ignored", async () => {
  const url = `http://127.0.0.1:${freePort()}`;
  for (
    const proxy of [
      "",
      "http://127.0.0.1:1",
      "socks4://127.0.0.1:1",
      "socks5h://",
      "socks5h://u:s3cret@:1",
      true as never,
    ]
  ) {
    const error = await failure(connect({ url, ...login, proxy }));
    assert.match(error.message, /^Cannot use the proxy/);
    assert.doesNotMatch(error.message, /s3cret/);
  }
  await assert.rejects(connect({ url, ...login, flags: ["-onion=127.0.0.1:1"] }), /-onion/);
  await assert.rejects(
    connect({ url, ...login, ipc: "/x.sock", proxy: "127.0.0.1:1" }),
    /both a proxy and an IPC socket/,
  );
  await assert.rejects(
    connectIpc("/x.sock", { url, ...login, proxy: "127.0.0.1:1" }),
    /both a proxy and an IPC socket/,
  );
  for (const proxy of [undefined, "socks5://127.0.0.1:1"]) {
    await assert.rejects(
      connect({ url: "http://example.onion", ...login, proxy }),
      /give Tor as a proxy/,
    );
  }
});

/** A socket in memory that gives `reply` in pieces of `step` bytes. */
function scripted(reply: readonly number[], step: number) {
  const unread = [...reply];
  const written: number[] = [];
  return {
    unread,
    written,
    read(into: Uint8Array) {
      const piece = unread.splice(0, Math.min(step, into.length));
      into.set(piece);
      return Promise.resolve(piece.length || null);
    },
    write: (bytes: Uint8Array) => (written.push(...bytes), Promise.resolve(bytes.length)),
  };
}

const tor = parseProxyUrl("socks5h://127.0.0.1:1");

// The bytes follow RFC 1928, sections 3 to 6.
for (
  const [host, address] of [
    ["a.onion", [3, 7, ...new TextEncoder().encode("a.onion")]],
    ["192.0.2.1", [1, 192, 0, 2, 1]],
    ["2001:db8::ff:1", [4, 0x20, 1, 0x0d, 0xb8, ...Array(9).fill(0), 0xff, 0, 1]],
    ["::ffff:192.0.2.1", [4, ...Array(10).fill(0), 0xff, 0xff, 192, 0, 2, 1]],
  ] as const
) {
  Deno.test(`the handshake asks for ${host} as the RFC says`, async () => {
    const socket = scripted([5, 0, 5, 0, 0, 1, 0, 0, 0, 0, 0, 0], 1);
    await handshake(socket, tor, { host, port: 8332 });
    assert.deepEqual(socket.written, [5, 1, 0, 5, 1, 0, ...address, 0x20, 0x8c]);
  });
}

Deno.test("the handshake reads exactly its reply however it is cut, and fails on one cut short", async () => {
  const bytes = (length: number) => fc.array(fc.nat(255), { minLength: length, maxLength: length });
  const bound = fc.oneof(
    bytes(4).map((address) => [1, ...address]),
    bytes(16).map((address) => [4, ...address]),
    fc.array(fc.nat(255), { maxLength: 255 }).map((name) => [3, name.length, ...name]),
  );
  await fc.assert(
    fc.asyncProperty(
      bound,
      bytes(3),
      fc.integer({ min: 1, max: 30 }),
      fc.nat(),
      async (address, after, step, cut) => {
        const reply = [5, 0, 5, 0, 0, ...address, 1, 2];
        const socket = scripted([...reply, ...after], step);
        await handshake(socket, tor, { host: "a", port: 1 });
        assert.deepEqual(socket.unread, after);
        const short = scripted(reply.slice(0, cut % reply.length), step);
        await assert.rejects(handshake(short, tor, { host: "a", port: 1 }), /hung up/);
      },
    ),
    seeded(300),
  );
});
