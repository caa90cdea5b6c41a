// The check of a vat's key, against test servers of our own that do not hold that key.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { pathToFileURL } from "node:url";
import { formatUri, randomId, VatKey } from "../../lib/capnp/mod.ts";
import { checkCertificate } from "../../lib/capnp/vat/certificate.ts";
import { encodeDer, readSequence, TAG } from "../../lib/capnp/vat/der.ts";
import { identityOf } from "../../lib/capnp/vat/key.ts";
import { toPem } from "../../lib/capnp/vat/key_types.ts";
import { concat } from "../../lib/common/bytes.ts";
import { encodeHex } from "../../lib/common/hex.ts";
import { deno, succeed } from "../e2e/project.ts";
import { run, start } from "../support/cli.ts";
import { failure, lines, seeded, take } from "../support/helpers.ts";
import { repoPath, setting, sharedPath, tempDir, testWith } from "../support/needs.ts";
import "./preload.ts";

const vatKey = await VatKey.generate();
const otherKey = await VatKey.generate();
const certificateOf = (key: VatKey) =>
  Uint8Array.from(new X509Certificate(identityOf(key).cert).raw);

/** Anyone who connects to the vat is shown this, so each impostor is made from it. */
const genuine = certificateOf(vatKey);
const [signedPart, ...signature] = readSequence(genuine).map(({ encoded }) => encoded);
const fields = readSequence(signedPart).map(({ encoded }) => encoded);
const withFields = (list: Uint8Array[]) =>
  encodeDer(TAG.sequence, encodeDer(TAG.sequence, ...list), ...signature);
const content = concat([signedPart, ...signature]);

const IMPOSTORS: { name: string; certificate: Uint8Array; reason: RegExp }[] = [
  { name: "another key", certificate: certificateOf(otherKey), reason: /its key has the digest/ },
  { name: "version 1", certificate: withFields(fields.slice(1)), reason: /not of version 3/ },
  {
    name: "a padded outer length",
    certificate: Uint8Array.of(
      TAG.sequence,
      0x83,
      0,
      content.length >> 8,
      content.length,
      ...content,
    ),
    reason: /not in its shortest form/,
  },
  {
    name: "a byte after the end",
    certificate: Uint8Array.of(...genuine, 0),
    reason: /bytes follow its end/,
  },
  {
    name: "a field that the key did not sign",
    certificate: withFields([...fields, encodeDer(TAG.null)]),
    reason: /not signed by its own key/,
  },
];

for (const { name, certificate, reason } of IMPOSTORS) {
  Deno.test(`the guard refuses a certificate with ${name}`, async () => {
    assert.match((await failure(checkCertificate(certificate, vatKey.digest))).message, reason);
  });
}

Deno.test("the guard takes a vat's certificate, and none with a byte changed or cut", async () => {
  await checkCertificate(genuine, vatKey.digest);
  const place = fc.nat(genuine.length - 1);
  await fc.assert(
    fc.asyncProperty(place, fc.integer({ min: 1, max: 255 }), async (at, bits) => {
      await failure(checkCertificate(genuine.with(at, genuine[at] ^ bits), vatKey.digest));
      await failure(checkCertificate(genuine.slice(0, at), vatKey.digest));
    }),
    seeded(400),
  );
});

testWith("shared", "the certificate of capnp-rpc has the digest that it recorded", async () => {
  const certificate = Deno.readFileSync(sharedPath("wire/ocaml-cert.der"));
  await checkCertificate(certificate, "l79Sq0JG8RDBeBk297OTARr4yHWo8w_EH8aTjWfDuTI");
  await failure(checkCertificate(certificate, vatKey.digest));
});

/** Has `command` restore a URI of the vat from each impostor, and then from the key's holder. */
async function checkClient(command: string[], module: string) {
  // Only TLS itself can tell the last impostor, which shows the vat's certificate unchanged.
  const shown = [...IMPOSTORS.map(({ certificate }) => certificate), genuine];
  const impostors = shown.map((der) => ({
    ...identityOf(otherKey),
    cert: toPem("CERTIFICATE", der),
  }));
  const servers = start([
    setting("DENO_1_41")!,
    "run",
    "--no-config",
    "--allow-net=127.0.0.1",
    repoPath("tests/capnp/fixtures/tls_recorder.js"),
    JSON.stringify([...impostors, identityOf(vatKey)]),
  ], { env: { DENO_NO_UPDATE_CHECK: "1" } });
  const output = lines(servers.stdout);
  try {
    const ports: number[] = JSON.parse((await take(output, 1))[0]);
    const id = randomId();
    const uris = ports.map((port) => formatUri({ address: { port }, key: vatKey.digest, id }));
    const program = repoPath("tests/capnp/fixtures/vat_program.js");
    const { code, stdout, stderr } = await run([...command, program, module, ...uris]);
    assert.equal(code, 0, stderr);

    const received: string[] = [];
    for (const line of await take(output, ports.length)) {
      const connection = JSON.parse(line);
      received[connection.index] = connection.received;
    }
    assert.ok(received.pop()!.includes(encodeHex(id)), "the holder of the key gets the ID");
    assert.deepEqual(received, shown.map(() => ""));
    const { outcomes, isSaved } = JSON.parse(stdout);
    assert.ok(isSaved);
    assert.equal(outcomes[0].name, "WrongKeyError");
    for (const { name, sent } of outcomes) {
      assert.match(name, /^(WrongKey|Connection)Error$/);
      assert.equal(sent, false);
    }
    return outcomes as { name: string; message: string }[];
  } finally {
    servers.kill();
    await output.return(undefined);
    await Promise.all([servers.status, servers.stdin.close(), servers.stderr.cancel()]);
  }
}

testWith("deno-1.41", "on Deno, no impostor receives a byte", async () => {
  const command = [Deno.execPath(), "run", "-q", "--no-config", "--allow-net=127.0.0.1", "-R"];
  const outcomes = await checkClient(command, pathToFileURL(repoPath("lib/capnp/mod.ts")).href);
  // Deno's own TLS lets the first four through, so it is the guard that stops them.
  IMPOSTORS.slice(0, 4).forEach(({ reason }, index) =>
    assert.match(outcomes[index].message, reason)
  );
  assert.match(outcomes[IMPOSTORS.length].message, /did not prove that it holds its key/);
});

testWith(["deno-1.41", "nodejs"], "on Node, no impostor receives a byte", async () => {
  using dir = tempDir();
  await deno(repoPath(), "task", "npm", dir.path);
  const module = pathToFileURL(`${dir.path}/lib/capnp/mod.js`).href;
  await checkClient([setting("BTC_TEST_NODEJS")!], module);
});

testWith("executable", "the executable of compile:offline refuses to pin a key", async () => {
  using dir = tempDir();
  using server = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const uri = formatUri({
    address: { port: server.addr.port },
    key: vatKey.digest,
    id: randomId(),
  });
  const executable = setting("BTC_TEST_EXECUTABLE")!;
  await succeed([executable, "--version"], { cwd: dir.path });
  const { code, stderr } = await run([executable, "call", "--url", uri, "getblockcount"]);
  assert.notEqual(code, 0);
  assert.match(stderr, /^error: Cannot use TLS with a pinned key on Deno 1\.41/);
});

const KEY_TYPES = {
  "P-256": ["-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256"],
  RSA: ["-algorithm", "RSA"],
  Ed25519: ["-algorithm", "ED25519"],
};

for (const [name, flags] of Object.entries(KEY_TYPES)) {
  testWith(
    "openssl",
    `OpenSSL agrees on the digest and certificate of a key of ${name}`,
    async () => {
      using dir = tempDir();
      const openssl = (...args: string[]) => succeed(["openssl", ...args], { cwd: dir.path });
      await openssl("genpkey", ...flags, "-out", "key.pem");
      const key = await VatKey.open(`${dir.path}/key.pem`);
      await checkCertificate(certificateOf(key), key.digest);
      Deno.writeTextFileSync(`${dir.path}/cert.pem`, identityOf(key).cert);
      await openssl("verify", "-check_ss_sig", "-CAfile", "cert.pem", "cert.pem");

      const hexOf = async (...args: string[]) =>
        (await openssl("dgst", "-sha256", "-r", ...args)).slice(0, 64);
      await openssl("pkey", "-in", "key.pem", "-pubout", "-outform", "DER", "-out", "public.der");
      const digest = Uint8Array.fromBase64(key.digest, { alphabet: "base64url" });
      assert.equal(encodeHex(digest), await hexOf("public.der"));

      Deno.writeTextFileSync(`${dir.path}/name`, "admin");
      const hmac = ["-mac", "HMAC", "-macopt", `hexkey:${await hexOf("key.pem")}`, "name"];
      assert.equal(encodeHex(await key.deriveId("admin")), await hexOf(...hmac));
    },
  );
}
