// A vat and its client, both ours, on real sockets.

import assert from "node:assert/strict";
import { ConfigError, ConnectionError, TimeoutError } from "../../lib/common/errors.ts";
import {
  type Address,
  CapnpError,
  clientOf,
  dial,
  digestOf,
  formatUri,
  parseUri,
  Persistent,
  persistent,
  randomId,
  restore,
  type RestoreContext,
  save,
  serveVat,
  traced,
  type Transport,
  UnknownIdError,
  VatKey,
  type VatOptions,
  whenBroken,
  whenResolved,
  WrongKeyError,
} from "../../lib/capnp/mod.ts";
import { eventually, failure, keptAlive, range } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { Counter, Service } from "./fixtures/peer.ts";
import "./preload.ts";
import { counter, service } from "./service.ts";

const key = await VatKey.generate();

/** Starts a vat that knows one ID. */
async function startVat(options: Partial<VatOptions> = {}, address: Address = { port: 0 }) {
  const id = randomId();
  const served = service();
  const vat = await serveVat(address, {
    key,
    restore: (digest) => digest === digestOf(id) ? served : undefined,
    ...options,
  });
  return {
    vat,
    id,
    uri: vat.uriOf(id),
    async [Symbol.asyncDispose]() {
      await vat.close();
      served[Symbol.dispose]();
    },
  };
}

const secretOf = (uri: string) => uri.slice(uri.lastIndexOf("/") + 1);

/** Reads until the other side closes. */
async function untilClosed(socket: Deno.Conn) {
  await socket.readable.pipeTo(new WritableStream()).catch(() => {});
}

for (const isSecure of [true, false]) {
  for (const isUnix of [true, false]) {
    const route = `${isSecure ? "TLS" : "plain"} over ${isUnix ? "a Unix socket" : "TCP"}`;
    testWith("permissions", `a URI is restored and called with ${route}`, async () => {
      using folder = tempDir();
      const address = isUnix ? { path: `${folder.path}/vat.sock` } : { port: 0 };
      await using server = await startVat({ key: isSecure ? key : "insecure" }, address);
      await using restored = await restore(server.uri, Service);
      assert.equal((await restored.client.add({ a: 2, b: 3 })).sum, 5n);
      // This is far above what a guest may send.
      const chunk = new Uint8Array(3_000_000).fill(7);
      assert.deepEqual((await restored.client.reverse({ chunks: [chunk] })).chunks, [chunk]);
      await restored.close();
      await eventually(() => server.vat.connections.size === 0);
    });
  }
}

testWith("permissions", "an unknown ID, a wrong key and a vat that is down differ", async () => {
  await using server = await startVat();
  const otherKey = (await VatKey.generate()).digest;
  const attempts = [
    { uri: server.vat.uriOf(randomId()), expected: UnknownIdError },
    { uri: formatUri({ ...parseUri(server.uri), key: otherKey }), expected: WrongKeyError },
    { uri: formatUri({ ...parseUri(server.uri), key: "insecure" }), expected: ConnectionError },
  ];
  async function check(uri: string, expected: new (message: string) => Error) {
    const error = await failure(restore(uri, Service));
    assert.equal(error.constructor, expected, error.message);
    assert.equal(error.sent, false);
    assert.ok(!Deno.inspect(error, { depth: 9 }).includes(secretOf(uri)));
  }
  for (const { uri, expected } of attempts) await check(uri, expected);

  using folder = tempDir();
  const address = { path: `${folder.path}/gone.sock` };
  await check(formatUri({ ...parseUri(server.uri), address }), ConnectionError);
});

testWith("permissions", "a call that the connection's end cuts off counts as sent", async () => {
  await using server = await startVat();
  await using restored = await restore(server.uri, Service);
  const hanging = failure(restored.client.hang());
  await restored.client.stats();
  await server.vat.close();
  assert.deepEqual([(await hanging).kind, (await hanging).sent], ["disconnected", true]);
  assert.equal((await failure(restored.client.stats())).sent, false);
});

testWith(
  "permissions",
  "one connection restores many IDs, and outlives an unknown one",
  async () => {
    await using server = await startVat();
    await using first = await restore(server.uri, Service);
    using unknown = first.connection.bootstrap(Service, randomId());
    const error = await failure(whenResolved(unknown));
    assert.deepEqual([error.kind, error.message], ["failed", "Unknown persistent service ID"]);
    using second = first.connection.bootstrap(Service, server.id);
    assert.equal((await second.add({ a: 1, b: 1 })).sum, 2n);
  },
);

testWith("permissions", "a restorer may answer late, and close its peer's connection", async () => {
  const asked = Promise.withResolvers<RestoreContext>();
  const allowed = Promise.withResolvers<void>();
  let isDisposed = false;
  await using server = await startVat({
    async restore(_, context) {
      asked.resolve(context);
      await allowed.promise;
      return context.defer(clientOf(Counter, counter(() => isDisposed = true)));
    },
  });
  const restoring = restore(server.uri, Counter);
  const { connection } = await asked.promise;
  allowed.resolve();
  await using restored = await restoring;
  assert.equal((await restored.client.next()).value, 0);
  await connection.close();
  assert.equal((await keptAlive(whenBroken(restored.client))).kind, "disconnected");
  await eventually(() => isDisposed);
});

testWith("permissions", "a restorer's own failure is hidden from the peer", async () => {
  const errors: unknown[] = [];
  let thrown: Error = new Error("cannot read /etc/grants");
  await using server = await startVat({
    restore: () => Promise.reject(thrown),
    onError(error) {
      errors.push(error);
      throw new Error("the log is full too");
    },
  });
  const hidden = await failure(restore(server.uri, Service));
  assert.equal(hidden.constructor, CapnpError);
  assert.match(hidden.message, /The vat's restorer failed$/);
  assert.deepEqual(errors, [thrown]);

  thrown = new CapnpError("overloaded", `busy with ${secretOf(server.uri)}`);
  const shown = await failure(restore(server.uri, Service));
  assert.deepEqual([shown.kind, shown.sent], ["overloaded", false]);
  assert.match(shown.message, /busy with …$/);
});

testWith("permissions", "restore gives up on its signal, and the restorer is told", async () => {
  const asked = Promise.withResolvers<AbortSignal>();
  await using server = await startVat({
    restore: (_, { signal }) => new Promise(() => asked.resolve(signal)),
  });
  const controller = new AbortController();
  const attempt = failure(restore(server.uri, Service, { signal: controller.signal }));
  const signal = await asked.promise;
  controller.abort("enough");
  assert.equal(await attempt, "enough");
  await eventually(() => signal.aborted);
});

testWith("permissions", "restore gives up on a server that never shakes hands", async () => {
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const uri = formatUri({ address: { port: silent.addr.port }, key: key.digest, id: randomId() });
  const error = await failure(restore(uri, Service, { timeout: 200 }));
  assert.deepEqual([error.constructor, error.sent], [TimeoutError, false]);
});

testWith("permissions", "a guest is cut off at its deadline, handshake or not", async () => {
  await using server = await startVat({ guestTimeout: 50 });
  await untilClosed(await Deno.connect({ hostname: "127.0.0.1", port: server.vat.port }));

  await using plain = await startVat({ key: "insecure", guestTimeout: 50 });
  await using guest = await dial({ port: plain.vat.port });
  guest.bootstrap(Service, randomId())[Symbol.dispose]();
  using waiting = guest.bootstrap(Service, randomId());
  await failure(waiting.stats());
  await eventually(() => plain.vat.connections.size === 0);
});

testWith("permissions", "a guest may send only small messages and few calls", async () => {
  await using server = await startVat({ key: "insecure", guestTimeout: 0 });
  await using large = await dial({ port: server.vat.port }, { keepAlive: true });
  using unknown = large.bootstrap(Service, randomId());
  await failure(unknown.reverse({ chunks: [new Uint8Array(20_000)] }));
  assert.match((await large.closed).message, /over 16384 bytes|was lost/);

  await using slow = await startVat({
    key: "insecure",
    guestTimeout: 0,
    restore: () => new Promise(() => {}),
  });
  await using many = await dial({ port: slow.vat.port }, { keepAlive: true });
  const clients = range(33).map(() => many.bootstrap(Service, randomId()));
  assert.match((await many.closed).message, /over 32 calls open/);
  for (const client of clients) client[Symbol.dispose]();
});

testWith("permissions", "at the cap, guests make way and known peers do not", async () => {
  await using server = await startVat({ maxConnections: 2, guestTimeout: 0 });
  await using first = await restore(server.uri, Service);
  const guest = await Deno.connect({ hostname: "127.0.0.1", port: server.vat.port });
  await eventually(() => server.vat.connections.size === 2);
  await using second = await restore(server.uri, Service);
  await untilClosed(guest);
  assert.equal((await failure(restore(server.uri, Service))).constructor, ConnectionError);
  await Promise.all([first.client.stats(), second.client.stats()]);
});

testWith("permissions", "a vat replaces a dead Unix socket, but no live one or file", async () => {
  using folder = tempDir();
  const path = `${folder.path}/vat.sock`;
  const killed = Deno.listen({ transport: "unix", path: `${path}.old` });
  Deno.linkSync(`${path}.old`, path);
  killed.close();
  await using server = await startVat({}, { path });
  assert.match((await failure(startVat({}, { path }))).message, /^Cannot listen on /);
  await using _ = await restore(server.uri, Service);

  Deno.writeTextFileSync(`${folder.path}/notes`, "keep me");
  await failure(startVat({}, { path: `${folder.path}/notes` }));
  assert.equal(Deno.readTextFileSync(`${folder.path}/notes`), "keep me");
});

testWith("permissions", "a vat refuses wrong options before it listens", async () => {
  const wrong = [
    { key: undefined },
    { key: "none" },
    { restore: undefined },
    { guestLimits: { messageSize: 0 } },
    { guestTimeout: -1 },
    { maxConnections: 0 },
    { maxConnection: 5 },
    { publicAddress: { host: "a b", port: 1 } },
  ];
  for (const options of wrong) {
    assert.ok(await failure(startVat(options as never)) instanceof ConfigError);
  }
});

testWith("permissions", "a saved capability is restored, and no trace shows its ID", async () => {
  const lines: string[] = [];
  const wrap = (transport: Transport) =>
    traced(transport, (line) => lines.push(line), { interfaces: [Persistent] });
  let uri = "";
  using saveable = clientOf(persistent(Counter), {
    ...counter(),
    save: () => ({ sturdyRef: uri }),
  });
  await using server = await startVat({ key: "insecure", restore: () => saveable, wrap });
  uri = server.uri;

  await using first = await restore(uri, Counter, { wrap });
  await first.client.next({ expected: 0 });
  await using second = await restore(await save(first.client), Counter);
  assert.equal((await second.client.next({ expected: 1 })).value, 1);
  assert.ok(lines.includes("-> bootstrap #0 with an ID"));
  assert.ok(lines.some((line) => line.endsWith('(sturdyRef: "capnp://…")')));
  assert.ok(!lines.join().includes(secretOf(uri).slice(0, 8)));

  using plain = clientOf(Counter, counter());
  assert.equal((await failure(save(plain))).kind, "unimplemented");
});
