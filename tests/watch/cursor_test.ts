import * as fc from "fast-check";
import assert from "node:assert/strict";
import { ConfigError, encodeHex } from "../../mod.ts";
import { AddressLedger } from "../../lib/watch/address_ledger.ts";
import {
  AddressPosition,
  MAX_UNCONFIRMED,
  type ScriptMovement,
} from "../../lib/watch/address_position.ts";
import {
  CursorList,
  formatCursor,
  isCursor,
  MAX_CURSOR_LENGTH,
  parseCursor,
  subjectOf,
} from "../../lib/watch/cursor.ts";
import { TransactionPosition } from "../../lib/watch/transaction_position.ts";
import { range, seeded } from "../support/helpers.ts";

const SUBJECT = subjectOf("a", Uint8Array.of(0x51));
const hash = fc.uint8Array({ minLength: 32, maxLength: 32 }).map(encodeHex);
const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { nil: undefined });
const record = <T>(fields: { [Key in keyof T]: fc.Arbitrary<T[Key]> }) =>
  fc.record(fields, { noNullPrototype: true }) as fc.Arbitrary<T>;
const script = fc.uint8Array({ maxLength: 40 }).map(encodeHex);
const coin = {
  txid: hash,
  vout: fc.nat(),
  script,
  sats: fc.bigInt(0n, 2_100_000_000_000_000n),
};
const movement = fc.oneof(
  record({ type: fc.constant("received"), ...coin }),
  record({ type: fc.constant("spent"), ...coin, spentBy: hash }),
) as fc.Arbitrary<ScriptMovement>;

/** A position after some movements were added and, where a step is a number, taken back. */
const addressPosition = fc.tuple(
  hash,
  maybe(record({ hash, script, count: fc.integer({ min: 1, max: 100_000 }) })),
  fc.array(fc.oneof(movement, movement, fc.nat()), { maxLength: 30 }),
).map(([block, unfinished, steps]) => {
  const position = new AddressPosition(SUBJECT, undefined);
  position.block = block;
  position.unfinished = unfinished;
  for (const step of steps) {
    const standing = position.unconfirmed();
    if (typeof step !== "number") position.addUnconfirmed(step);
    else if (standing.length > 0) position.removeUnconfirmed(standing[step % standing.length]);
  }
  return position;
});

Deno.test("an address cursor gives back its position, and is a plain hash where it can be", () => {
  fc.assert(
    fc.property(addressPosition, (position) => {
      const restored = new AddressPosition(SUBJECT, parseCursor(position.cursor));
      assert.deepEqual(
        [restored.block, restored.unfinished, restored.unconfirmed(), restored.cursor],
        [position.block, position.unfinished, position.unconfirmed(), position.cursor],
      );
      const needsNothing = position.unfinished === undefined && position.unconfirmedCount === 0;
      assert.equal(position.cursor === position.block, needsNothing);
      const foreign = new AddressPosition(
        subjectOf("a", Uint8Array.of(0x52)),
        parseCursor(position.cursor),
      );
      assert.equal(foreign.cursor, position.block);
    }),
    seeded(200),
  );
});

Deno.test("a transaction cursor gives back its position", () => {
  const type = fc.constantFrom("mempool", "confirmed", "unconfirmed", "replaced", "dropped");
  const fields = record({
    block: hash,
    said: maybe(record({ type, confirmations: fc.nat(), replacedBy: maybe(hash) })),
    fate: maybe(record({ height: fc.nat(), hash, replacedBy: maybe(hash) })),
    inputs: fc.array(record({ txid: hash.filter((text) => /[^0]/.test(text)), vout: fc.nat() })),
  });
  fc.assert(
    fc.property(fields, (expected) => {
      const { cursor } = Object.assign(new TransactionPosition(SUBJECT, undefined), expected);
      const { block, said, fate, inputs } = new TransactionPosition(SUBJECT, parseCursor(cursor));
      assert.deepEqual({ block, said, fate, inputs }, expected);
    }),
    seeded(200),
  );
});

Deno.test("a cursor that is cut, or has one letter changed, is refused", () => {
  const rich = addressPosition.map(({ cursor }) => cursor).filter((cursor) => cursor.length > 64);
  fc.assert(
    fc.property(rich, fc.nat(), fc.constantFrom(..."0af:.,x\n"), (cursor, place, letter) => {
      const at = place % cursor.length;
      const changed = cursor.slice(0, at) + letter + cursor.slice(at + 1);
      assert.equal(isCursor(changed), changed === cursor);
      assert.throws(() => parseCursor(cursor.slice(0, at)), ConfigError);
    }),
    seeded(300),
  );
});

Deno.test("a cursor with a right checksum and any content is read, or refused as damaged", () => {
  const word = fc.oneof(hash, fc.constantFrom("r", "s", "x", "0", "1", "", "mempool"));
  const text = fc.array(word, { maxLength: 5 }).map((words) => words.join("."));
  fc.assert(
    fc.property(hash, text, fc.array(text, { maxLength: 3 }), (block, state, entries) => {
      const list = new CursorList();
      for (const entry of entries) list.append(entry);
      const parts = parseCursor(formatCursor(block, SUBJECT, state, list));
      for (const Position of [AddressPosition, TransactionPosition]) {
        try {
          assert.equal(new Position(SUBJECT, parts).block, block);
        } catch (error) {
          assert.match((error as Error).message, /it is damaged/);
        }
      }
    }),
    seeded(300),
  );
});

Deno.test("a stored cursor of version 1 is read, and a later version is named", () => {
  const stored = `c1:${"11".repeat(32)}:a953ccfa596a6c6d3:${"22".repeat(32)}.3:r.${
    "33".repeat(32)
  }.1.5000,:761dae66`;
  const position = new AddressPosition(SUBJECT, parseCursor(stored), "51");
  assert.deepEqual([position.block, position.unfinished, position.unconfirmed()], [
    "11".repeat(32),
    { hash: "22".repeat(32), count: 3, script: "51" },
    [{ type: "received", txid: "33".repeat(32), vout: 1, sats: 5000n, script: "51" }],
  ]);
  assert.throws(() => parseCursor(stored.replace("c1", "c2")), /needs a newer btc/);
  assert.equal(parseCursor("AB".repeat(32)).block, "ab".repeat(32));
});

Deno.test("a flood of unconfirmed events stops at the limit, and the cursor stays within its own", () => {
  const largest = (index: number): ScriptMovement => ({
    type: "spent",
    txid: "ff".repeat(32),
    vout: 0xffffffff,
    script: "5120".padEnd(68, "f"),
    sats: 2_100_000_000_000_000n,
    spentBy: `${index}`.padStart(64, "0"),
  });
  const position = new AddressPosition(SUBJECT, undefined);
  const ledger = new AddressLedger(position);
  const all = range(3 * MAX_UNCONFIRMED).map(largest);
  let longest = "";
  let standing = 0;
  for (let first = 0; first < 2 * MAX_UNCONFIRMED; first += MAX_UNCONFIRMED / 4) {
    for (const { reverted } of ledger.update(all.slice(first), new Set())) {
      const { cursor } = position;
      standing += reverted ? -1 : 1;
      if (cursor.length > longest.length) longest = cursor;
    }
    assert.equal(standing, MAX_UNCONFIRMED);
  }
  assert.ok(longest.length <= MAX_CURSOR_LENGTH && isCursor(longest));
  assert.equal(isCursor(longest.padEnd(MAX_CURSOR_LENGTH + 1, "0")), false);
});
