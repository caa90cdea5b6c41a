// The formats of Level 2, its agreement with other implementations, and what outlasts a restart.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import {
  clientOf,
  Connection,
  digestOf,
  formatUri,
  parseUri,
  Persistent,
  persistent,
  pipe,
  randomId,
  readCapFile,
  restore,
  RestorerTable,
  save,
  serveVat,
  SturdyRef,
  UnknownIdError,
  VatKey,
  whenBroken,
  writeCapFile,
} from "../../lib/capnp/mod.ts";
import { identityOf } from "../../lib/capnp/vat/key.ts";
import { ConfigError, ConnectionError } from "../../lib/common/errors.ts";
import { encodeHex } from "../../lib/common/hex.ts";
import { succeed } from "../e2e/project.ts";
import { eventually, keptAlive, seeded } from "../support/helpers.ts";
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { Counter, Service } from "./fixtures/peer.ts";
import { counter, service } from "./service.ts";

const DIGEST = "l79Sq0JG8RDBeBk297OTARr4yHWo8w_EH8aTjWfDuTI";
const ID = Uint8Array.of(0xff, 0x00, 0xc8);
const NO_ID = new Uint8Array(0);
const modeOf = (path: string) => (Deno.statSync(path).mode! & 0o777).toString(8);

Deno.test("a Bootstrap with an ID is the frame that capnp-rpc sends", async () => {
  const [ours, theirs] = pipe();
  await using connection = new Connection(ours);
  using _client = connection.bootstrap(Service, ID);
  assert.deepEqual((await theirs.receive())!.map(encodeHex), [
    "0000000006000000" + "0000000001000100" + "0800000000000000" + "0000000001000100" +
    "0000000000000000" + "0100000022000000" + "ff00c80000000000",
  ]);
  theirs.close();
});

testWith(
  ["c++", "kj-tls"],
  "a C++ client restores a capability over TLS, and calls it",
  async () => {
    using dir = tempDir();
    const libraries = ["capnp-rpc", "capnp", "kj-tls", "kj-async", "kj", "ssl", "crypto"];
    const source = repoPath("tests/capnp/fixtures/tls_client.c++");
    const flags = ["-std=c++17", "-w", "-o", "client", ...libraries.map((name) => `-l${name}`)];
    await succeed(["g++", source, ...flags], { cwd: dir.path });

    const key = await VatKey.generate();
    using table = new RestorerTable();
    await using vat = await serveVat({ port: 0 }, { key, restore: table.restore });
    using saveable = clientOf(Persistent, { save: () => ({ sturdyRef: vat.uriOf(ID) }) });
    table.add(ID, saveable);
    const ask = (id: string) =>
      succeed(["./client", `${vat.port}`, identityOf(key).cert, id], { cwd: dir.path });
    assert.equal(await ask("ff00c8"), `capnp://sha-256:${key.digest}@127.0.0.1:${vat.port}/_wDI\n`);
    assert.match(await ask("ff00"), /Unknown persistent service ID/);
  },
);

const URIS = {
  [`capnp://sha-256:${DIGEST}@example.org:7000/_wDI`]: [
    { host: "example.org", port: 7000 },
    DIGEST,
    ID,
  ],
  "capnp://insecure@[::1]:7000": [{ host: "::1", port: 7000 }, "insecure", NO_ID],
  "capnp://insecure@/run/a%20b/_wDI": [{ path: "/run/a%20b" }, "insecure", ID],
  "capnp://insecure@/run/sock/": [{ path: "/run/sock" }, "insecure", NO_ID],
};

Deno.test("URIs are read and written as capnp-rpc does it", () => {
  for (const [uri, [address, key, id]] of Object.entries(URIS)) {
    assert.deepEqual(parseUri(uri), { address, key, id });
    assert.equal(formatUri(parseUri(uri)), uri);
  }
  const padded = `capnp://sha-256:${DIGEST}=@host:1/AQ==?query#fragment`;
  assert.equal(formatUri(parseUri(padded)), `capnp://sha-256:${DIGEST}@host:1/AQ`);
});

Deno.test("a wrong URI is refused by its fault, and is not repeated", () => {
  const wrong = {
    "http://insecure@host:1/SECRET00": /start with capnp/,
    "capnp://host:1/SECRET00": /must come before the address/,
    [`capnp://sha256:${DIGEST}@host:1/SECRET00`]: /must follow sha-256/,
    "capnp://sha-256:AAAA@host:1/SECRET00": /43 characters/,
    "capnp://insecure@host/SECRET00": /no port/,
    "capnp://insecure@host:65536/SECRET00": /port is not from/,
    "capnp://insecure@::1:7000/SECRET00": /in brackets/,
    "capnp://insecure@host:1/SECRET0+": /ID is not URL-safe/,
    "capnp://insecure@host:1/SECRET00\n": /line break/,
  };
  for (const [uri, message] of Object.entries(wrong)) {
    assert.throws(() => parseUri(uri), message);
    assert.throws(() => parseUri(uri), (error: Error) => !error.message.includes("SECRET"));
  }
});

Deno.test("a damaged URI is refused, or reads the same after it is written", async () => {
  const edit = fc.tuple(fc.nat(90), fc.nat(3), fc.stringMatching(/^[\w/:@[\]?#=%. -]{0,3}$/));
  await fc.assert(
    fc.property(fc.constantFrom(...Object.keys(URIS)), edit, (uri, [at, cut, added]) => {
      let parts;
      try {
        parts = parseUri(uri.slice(0, at) + added + uri.slice(at + cut));
      } catch (error) {
        return assert.ok(error instanceof ConfigError);
      }
      assert.deepEqual(parseUri(formatUri(parts)), parts);
    }),
    seeded(2000),
  );
});

testWith("permissions", "a key and a .cap file are private, and last", async () => {
  using dir = tempDir();
  const [first, second] = await Promise.all([1, 2].map(() => VatKey.open(`${dir.path}/key.pem`)));
  assert.equal(first.digest, second.digest);
  assert.ok(!Deno.inspect(first, { showHidden: true }).includes("PRIVATE"));
  const [uri] = Object.keys(URIS);
  writeCapFile(`${dir.path}/a.cap`, uri);
  assert.equal(Deno.readTextFileSync(`${dir.path}/a.cap`), `${uri}\n`);
  assert.equal(readCapFile(`${dir.path}/a.cap`), uri);
  const modes = [...Deno.readDirSync(dir.path)].map(({ name }) => modeOf(`${dir.path}/${name}`));
  assert.deepEqual(modes, ["600", "600"]);

  Deno.writeTextFileSync(`${dir.path}/key.pem`, "cut off");
  await assert.rejects(
    VatKey.open(`${dir.path}/key.pem`),
    /key\.pem: it is not unencrypted PKCS#8/,
  );
  assert.equal(Deno.readTextFileSync(`${dir.path}/key.pem`), "cut off");
  assert.throws(() => readCapFile(uri), /but got a capnp:\/\/ URI$/);
});

/** A vat whose stored IDs each lead to a counter. It listens on a Unix socket in `folder`. */
async function startCounters(folder: string) {
  const counts = { loaded: 0, ended: 0 };
  const table = new RestorerTable<{ owner: string }>({
    folder: `${folder}/ids`,
    async load({ owner }, id) {
      assert.equal(await owner, "alice");
      counts.loaded++;
      const save = () => ({ sturdyRef: vat.uriOf(id) });
      return clientOf(persistent(Counter), { ...counter(() => counts.ended++), save });
    },
  });
  const key = await VatKey.open(`${folder}/key.pem`);
  const vat = await serveVat({ path: `${folder}/vat.sock` }, { key, restore: table.restore });
  return { table, vat, counts, [Symbol.asyncDispose]: vat.close };
}

testWith("permissions", "peers share the object of a stored ID while any holds it", async () => {
  using dir = tempDir();
  await using server = await startCounters(dir.path);
  const id = await server.table.store({ owner: "alice" });
  const uri = server.vat.uriOf(id);
  const peers = await Promise.all([restore(uri, Counter), restore(uri, Counter)]);
  await peers[0].client.next({ expected: 0 });
  await peers[1].client.next({ expected: 1 });
  assert.equal(await save(peers[0].client), uri);
  await Promise.all(peers.map((peer) => peer.close()));
  await eventually(() => server.counts.ended === 1);

  await using later = await restore(uri, Counter);
  assert.deepEqual(server.counts, { loaded: 2, ended: 1 });
  const path = `${dir.path}/ids/${digestOf(id)}`;
  assert.equal(Deno.readTextFileSync(path), '{"version":1,"data":{"owner":"alice"}}\n');
  assert.deepEqual([modeOf(`${dir.path}/ids`), modeOf(path)], ["700", "600"]);

  assert.deepEqual([await server.table.remove(id), await server.table.remove(id)], [true, false]);
  await assert.rejects(restore(uri, Counter), UnknownIdError);
  await later.client.next({ expected: 0 });
  await assert.rejects(server.table.remove("../key.pem"), /digest of an ID/);
});

testWith("permissions", "a sturdy reference connects again after the vat's restart", async () => {
  using dir = tempDir();
  await using first = await startCounters(dir.path);
  const uri = first.vat.uriOf(await first.table.store({ owner: "alice" }));
  await using ref = new SturdyRef(uri, Counter);
  const clients = await Promise.all([ref.connect(), ref.connect()]);
  await clients[0].next({ expected: 0 });
  clients[0][Symbol.dispose]();
  using kept = clients[1];
  await kept.next({ expected: 1 });
  assert.equal(first.vat.connections.size, 1);

  await first.vat.close();
  await keptAlive(whenBroken(kept));
  await assert.rejects(ref.connect(), ConnectionError);
  await using _second = await startCounters(dir.path);
  using again = await ref.connect();
  await again.next({ expected: 0 });

  await ref.close();
  assert.equal((await whenBroken(again)).kind, "disconnected");
  await assert.rejects(ref.connect(), /is closed/);
});

testWith("permissions", "an ID that is added stays until it is removed", async () => {
  using table = new RestorerTable();
  await using vat = await serveVat({ port: 0 }, { key: "insecure", restore: table.restore });
  const id = randomId();
  {
    using served = service();
    table.add(id, served);
  }
  await using restored = await restore(vat.uriOf(id), Service);
  assert.equal(await table.remove(digestOf(id)), true);
  await assert.rejects(restore(vat.uriOf(id), Service), UnknownIdError);
  assert.equal((await restored.client.add({ a: 1, b: 2 })).sum, 3n);
  await assert.rejects(table.store({}), /no folder/);
});

/** The files that are loaded along with `entry`. Types and dynamic imports do not count. */
function loadedWith(entry: string) {
  const files = new Set([new URL(entry, import.meta.url).href]);
  for (const file of files) {
    if (!file.startsWith("file:")) continue;
    // The examples in comments have imports too.
    const text = Deno.readTextFileSync(new URL(file)).replace(/^ *\* .*$/gm, "");
    for (const [, path] of text.matchAll(/^(?:import|export) (?!type )[^;"(]*from "(.*?)"/gm)) {
      files.add(new URL(path, file).href);
    }
  }
  return [...files];
}

testWith("permissions", "no vat and no TLS is loaded before it is used", () => {
  const ofCapnp = loadedWith("../../lib/capnp/mod.ts");
  assert.ok(ofCapnp.some((file) => file.endsWith("/rpc/protocol.ts")));
  const heavy = /^node:|\/tls\.ts$|\/vat\/(vat|restore|peers|certificate|der|key_file)\.ts$/;
  assert.deepEqual(ofCapnp.filter((file) => heavy.test(file)), []);
  for (const entry of ["mod.ts", "lib/node/connect_ipc.ts", "lib/ipc/session/session.ts"]) {
    assert.deepEqual(
      loadedWith(`../../${entry}`).filter((file) => /\/vat\/|\btls\b/.test(file)),
      [],
    );
  }
});
