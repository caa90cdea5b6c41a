import * as bitcoinjs from "bitcoinjs-lib";
import * as fc from "fast-check";
import assert from "node:assert/strict";
import { doubleSha256 } from "../../lib/bitcoin/double_sha256.ts";
import {
  decodeTransaction,
  encodeTransaction,
  type Transaction,
} from "../../lib/bitcoin/transaction.ts";
import { ProtocolError } from "../../lib/common/errors.ts";
import { seeded } from "../support/helpers.ts";
import { hex, toBitcoinjs, transactions, unhex } from "./arbitraries.ts";

const { hash256 } = bitcoinjs.crypto;

Deno.test("encodeTransaction() and decodeTransaction() agree with bitcoinjs-lib", async () => {
  await fc.assert(
    fc.property(transactions, (fields) => {
      const theirs = toBitcoinjs(fields);
      const raw = theirs.toBuffer();
      assert.equal(hex(encodeTransaction(fields)), hex(raw));
      const expected = { ...fields, txid: theirs.getId(), weight: theirs.weight(), raw };
      const decoded = decodeTransaction(raw);
      assert.deepEqual(decoded, expected);
      assert.equal(decoded.wtxid, hex(hash256(raw).reverse()));
      assert.equal(decoded.vsize, theirs.virtualSize());
    }),
    seeded(200),
  );
});

Deno.test("decodeTransaction() refuses a transaction that is cut short", async () => {
  await fc.assert(
    fc.property(transactions, fc.nat(), (fields, cut) => {
      const raw = encodeTransaction(fields);
      assert.throws(() => decodeTransaction(raw.subarray(0, cut % raw.length)), ProtocolError);
    }),
    seeded(200),
  );
});

Deno.test("decodeTransaction() takes damaged bytes only if they encode back the same", async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 0xfc, 0xfd, 0xfe, 0xff)));
  await fc.assert(
    fc.property(transactions, edits, (fields, changes) => {
      const raw = encodeTransaction(fields);
      for (const [position, byte] of changes) raw[position % raw.length] = byte;
      let decoded;
      try {
        decoded = decodeTransaction(raw);
      } catch (error) {
        return assert.ok(error instanceof ProtocolError);
      }
      assert.equal(hex(encodeTransaction(decoded)), hex(raw));
    }),
    seeded(1000),
  );
});

const INPUT = "11".repeat(32) + "00000000" + "00" + "ffffffff";
const refused = [
  ["bytes after its end", `02000000 01${INPUT} 00 00000000 00`, /more bytes follow/],
  ["a padded length", `02000000 fd0100${INPUT} 00 00000000`, /shortest form/],
  ["a count of billions", `02000000 feffffffff${INPUT} 00 00000000`, /ends too soon/],
  ["a count of 64 bits", `02000000 ff0000000001000000`, /too large/],
  ["unknown flags", `02000000 0003 01${INPUT} 00 0100 00000000`, /unknown flags/],
  ["an empty witness record", `02000000 0001 01${INPUT} 00 00 00000000`, /has none/],
] as const;
for (const [name, text, reason] of refused) {
  Deno.test(`decodeTransaction() refuses ${name}`, () => {
    assert.throws(() => decodeTransaction(unhex(text.replaceAll(" ", ""))), reason);
  });
}

Deno.test("encodeTransaction() refuses a value that its field cannot hold", () => {
  const good = decodeTransaction(unhex(`0200000001${INPUT}0000000000`));
  const script = new Uint8Array();
  for (
    const change of [
      { version: -1 },
      { locktime: 2 ** 32 },
      { locktime: 1.5 },
      { outputs: [{ sats: 2n ** 63n, script }] },
      { outputs: [{ sats: 1 as never, script }] },
      { outputs: [{ sats: 1n, script: "51" as never }] },
      { inputs: [], outputs: [{ sats: 1n, script }] },
    ]
  ) assert.throws(() => encodeTransaction({ ...good, ...change }), /ConfigError: Cannot encode/);
});

Deno.test("A program may still build a Transaction, and give one a wtxid of its own", () => {
  const decoded = decodeTransaction(unhex(`0200000001${INPUT}0000000000`));
  const { txid, version, inputs, outputs, locktime, weight, raw } = decoded;
  const built: Transaction = { txid, version, inputs, outputs, locktime, weight, raw };
  assert.deepEqual(decoded, built);
  assert.equal(JSON.stringify(decoded), JSON.stringify(built));
  const own = { wtxid: "mine", vsize: 1 };
  assert.deepEqual(Object.assign(decoded, own), { ...built, ...own });
});

Deno.test("doubleSha256() agrees with bitcoinjs-lib at every length", () => {
  const bytes = Uint8Array.from({ length: 1200 }, (_, index) => index * 131 + 7);
  // The lengths go down, so that whatever a call leaves behind lies in the next one's padding.
  for (let length = bytes.length; length >= 0; length--) {
    const message = bytes.subarray(bytes.length - length);
    assert.equal(hex(doubleSha256(message)), hex(hash256(message)), `${length} bytes`);
  }
});
