// deno-lint-ignore no-import-prefix -- no other test needs it.
import { base58, bech32, bech32m, createBase58check } from "npm:@scure/base@2.4.0";
import * as bitcoinjs from "bitcoinjs-lib";
import * as fc from "fast-check";
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { addressToScript, scriptToAddress } from "../../lib/bitcoin/address.ts";
import { ConfigError } from "../../lib/common/errors.ts";
import { seeded } from "../support/helpers.ts";
import { bytesOf, hex, unhex } from "./arbitraries.ts";

const { address: theirs, networks } = bitcoinjs;
const NETWORKS = {
  main: networks.bitcoin,
  test: networks.testnet,
  testnet4: networks.testnet,
  signet: networks.testnet,
  regtest: networks.regtest,
};

const witnessProgram = fc.oneof(
  fc.tuple(fc.constant(0), fc.oneof(bytesOf(20), bytesOf(32))),
  fc.tuple(fc.integer({ min: 1, max: 16 }), fc.uint8Array({ minLength: 2, maxLength: 40 })),
);

/** An address as bitcoinjs-lib writes it, with its script and its network. */
const samples = fc.constantFrom(...Object.keys(NETWORKS) as (keyof typeof NETWORKS)[])
  .chain((name) => {
    const network = NETWORKS[name];
    const hashed = (pay: typeof bitcoinjs.payments.p2sh) =>
      bytesOf(20).map((hash) => pay({ hash, network }))
        .map(({ address, output }) => ({ name, address: address!, script: output! }));
    const segwit = witnessProgram.map(([version, program]) => ({
      name,
      address: theirs.toBech32(program, version, network.bech32),
      script: Uint8Array.of(version && 0x50 + version, program.length, ...program),
    }));
    return fc.oneof(hashed(bitcoinjs.payments.p2pkh), hashed(bitcoinjs.payments.p2sh), segwit);
  });

Deno.test("addressToScript() and scriptToAddress() agree with bitcoinjs-lib", async () => {
  await fc.assert(
    fc.property(samples, ({ name, address, script }) => {
      assert.equal(hex(addressToScript(address, name)), hex(script));
      assert.equal(scriptToAddress(script, name), address);
    }),
    seeded(200),
  );
});

Deno.test("addressToScript() refuses an address with one wrong character", async () => {
  const letters = fc.constantFrom(..."023456789acdefghjkmnpqrstuvwxyz");
  await fc.assert(
    fc.property(samples, fc.nat(), letters, ({ name, address }, position, letter) => {
      const typed = [...address].with(position % address.length, letter).join("");
      fc.pre(typed !== address);
      assert.throws(() => addressToScript(typed, name), /ConfigError: .*typing mistake/);
    }),
    seeded(200),
  );
});

Deno.test("addressToScript() names the network of an address that is for another", () => {
  const address = theirs.toBech32(new Uint8Array(20), 0, "bc");
  assert.throws(() => addressToScript(address, "regtest"), /on regtest: it is for main$/);
  assert.throws(() => addressToScript(address, "mainnet" as never), /choose from main, /);
});

Deno.test("addressToScript() takes bech32 in capitals, and not in mixed case", () => {
  const address = theirs.toBech32(new Uint8Array(20).fill(0xb5), 0, "bc");
  assert.equal(hex(addressToScript(address.toUpperCase(), "main")), "0014" + "b5".repeat(20));
  const kelvin = address.toUpperCase().replace("K", "\u212a");
  for (const bad of ["B" + address.slice(1), kelvin, ` ${address}`, "", 5 as never]) {
    assert.throws(() => addressToScript(bad, "main"), ConfigError);
  }
});

Deno.test("addressToScript() refuses a witness program that BIP 141 does not allow", () => {
  for (const [version, length] of [[0, 19], [0, 33], [1, 1], [1, 41], [17, 32]]) {
    const address = theirs.toBech32(new Uint8Array(length), version, "bc");
    assert.throws(() => addressToScript(address, "main"), ConfigError);
  }
});

Deno.test("addressToScript() refuses the checksum of another witness version", () => {
  const words = bech32.toWords(new Uint8Array(32).fill(7));
  for (const [version, right, wrong] of [[0, bech32, bech32m], [1, bech32m, bech32]] as const) {
    assert.equal(addressToScript(right.encode("bc", [version, ...words]), "main").length, 34);
    const address = wrong.encode("bc", [version, ...words]);
    assert.throws(() => addressToScript(address, "main"), ConfigError);
  }
});

Deno.test("scriptToAddress() gives nothing for a script that has no address", () => {
  const twenty = "11".repeat(20);
  const scripts = ["", "00", "51", "6a04c0ffee00", `0014${twenty}00`, `0015${twenty}11`];
  for (const script of [...scripts, `a914${twenty}88`, `76a914${twenty}88ac00`, `6114${twenty}`]) {
    assert.equal(scriptToAddress(unhex(script), "main"), undefined);
  }
});

const base58check = createBase58check((bytes: Uint8Array) =>
  Uint8Array.from(createHash("sha256").update(bytes).digest())
);

/** What bitcoinjs-lib takes a mainnet address for. It leaves these rules of BIP 141 to others. */
function theirScriptOf(address: string) {
  try {
    const { version, prefix, data } = theirs.fromBech32(address);
    const isAllowed = version === 0
      ? [20, 32].includes(data.length)
      : version <= 16 && data.length >= 2 && data.length <= 40;
    if (prefix !== "bc" || !isAllowed) return undefined;
    return hex(Uint8Array.of(version && 0x50 + version, data.length, ...data));
  } catch {
    try {
      return hex(theirs.toOutputScript(address));
    } catch {
      return undefined;
    }
  }
}

function ourScriptOf(address: string) {
  try {
    return hex(addressToScript(address, "main"));
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
  }
}

Deno.test("addressToScript() judges odd text with a right checksum as bitcoinjs-lib does", async () => {
  const words = fc.array(fc.oneof(fc.constant(0), fc.nat(31)), { maxLength: 70, size: "max" });
  const segwit = fc.tuple(
    fc.constantFrom(bech32, bech32m),
    fc.constantFrom("bc", "bc", "bc", "b", "bc1", "tb"),
    words,
  ).map(([encoding, prefix, words]) => encoding.encode(prefix, words));
  const legacy = fc.tuple(
    fc.constantFrom(0, 0, 5, 111),
    fc.nat(22),
    fc.constantFrom(19, 20, 20, 20, 21).chain(bytesOf),
  ).map(([prefix, zeros, hash]) =>
    base58check.encode(Uint8Array.of(prefix, ...hash.fill(0, 0, zeros)))
  );
  const changes = fc.constantFrom<(text: string) => string>(
    (text) => text,
    (text) => text.toUpperCase(),
    (text) => `1${text}`,
    (text) => text.slice(1),
    (text) => `${text}q`,
    (text) => text.replace(/.$/, (last) => String.fromCharCode(last.charCodeAt(0) + 256)),
    (text) => text.replace(/[a-z](?=[^a-z]*$)/, (last) => last.toUpperCase()),
  );
  await fc.assert(
    fc.property(fc.oneof(segwit, legacy), changes, (address, change) => {
      assert.equal(ourScriptOf(address), theirScriptOf(address));
      assert.equal(ourScriptOf(change(address)), theirScriptOf(change(address)));
    }),
    seeded(2000),
  );
});

Deno.test("addressToScript() refuses a Base58 number that is right only in its low bytes", () => {
  const address = theirs.toBase58Check(new Uint8Array(20).fill(9), 5);
  const longer = base58.encode(Uint8Array.of(1, ...base58.decode(address)));
  assert.throws(() => addressToScript(longer, "main"), ConfigError);
});

Deno.test("scriptToAddress() keeps every zero at the start of a hash", () => {
  for (let zeros = 0; zeros <= 20; zeros++) {
    const hash = new Uint8Array(20).fill(1, zeros);
    const { address, output } = bitcoinjs.payments.p2pkh({ hash });
    assert.equal(scriptToAddress(output!, "main"), address);
  }
});
