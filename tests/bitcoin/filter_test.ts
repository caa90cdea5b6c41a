import * as fc from "fast-check";
import assert from "node:assert/strict";
import {
  decodeFilter,
  filterMayMatch,
  MAX_FILTER_BYTES,
  scaleHash,
} from "../../lib/bitcoin/filter.ts";
import { ScriptSet } from "../../lib/bitcoin/script_set.ts";
import { SipHasher } from "../../lib/bitcoin/siphash.ts";
import { Writer } from "../../lib/bitcoin/writer.ts";
import { ProtocolError } from "../../lib/common/errors.ts";
import { range, seeded } from "../support/helpers.ts";
import { hashes, unhex } from "./arbitraries.ts";

const M = 784_931;

/** Writes ascending values as BIP 158 describes it, by way of a string of bits. */
function encodeFilter(values: number[]) {
  const bits = values.map((value, index) => {
    const difference = value - (values[index - 1] ?? 0);
    const remainder = (difference % 2 ** 19).toString(2).padStart(19, "0");
    return "1".repeat(Math.floor(difference / 2 ** 19)) + "0" + remainder;
  }).join("");
  const bytes = (bits.match(/.{1,8}/g) ?? []).map((byte) => parseInt(byte.padEnd(8, "0"), 2));
  return new Writer().count(values.length).raw(bytes).finish();
}

Deno.test("SipHasher gives the hash of the example in the SipHash paper", () => {
  const hasher = new SipHasher(Uint8Array.from(range(16)));
  hasher.hash(Uint8Array.from(range(15)));
  assert.deepEqual([hasher.high >>> 0, hasher.low >>> 0], [0xa129ca61, 0x49be45e5]);
});

Deno.test("scaleHash() is exact, also where the product is next to a whole number", async () => {
  const counts = fc.integer({ min: 1, max: 200_000 });
  const anyHash = fc.bigInt(0n, 2n ** 64n - 1n);
  await fc.assert(
    fc.property(counts, anyHash, fc.bigInt(-3000n, 3000n), (count, random, step) => {
      const range = BigInt(count * M);
      const atEdge = BigInt.asUintN(64, (((random * range) >> 64n) << 64n) / range + step);
      for (const hash of [random, atEdge]) {
        const scaled = scaleHash(Number(hash >> 32n) | 0, Number(hash % 2n ** 32n) | 0, count * M);
        assert.equal(scaled, Number((hash * range) >> 64n));
      }
    }),
    seeded(1000),
  );
});

Deno.test("decodeFilter() reads any values back, and refuses a filter cut or padded", async () => {
  const lists = fc.array(fc.nat(), { maxLength: 300, size: "max" })
    .map((list) => list.map((value) => value % (list.length * M)).sort((a, b) => a - b));
  await fc.assert(
    fc.property(lists, fc.nat(), (values, cut) => {
      const filter = encodeFilter(values);
      assert.deepEqual([...decodeFilter(filter)], values);
      assert.throws(() => decodeFilter(filter.subarray(0, cut % filter.length)), ProtocolError);
      assert.throws(() => decodeFilter(Uint8Array.of(...filter, 0)), ProtocolError);
    }),
    seeded(100),
  );
});

Deno.test("filterMayMatch() answers or throws a ProtocolError, whatever the bytes", async () => {
  const scripts = new ScriptSet([unhex("51")]);
  await fc.assert(
    fc.property(fc.nat(3), fc.uint8Array({ maxLength: 10 }), hashes, (count, rest, hash) => {
      try {
        const matches = filterMayMatch(Uint8Array.of(count, ...rest), hash, scripts);
        assert.ok(count > 0 || !matches);
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
      }
    }),
    seeded(1000),
  );
});

Deno.test("decodeFilter() refuses a size, a count or a value that no block has", () => {
  assert.throws(() => decodeFilter(new Uint8Array(MAX_FILTER_BYTES + 1)), /larger than any block/);
  assert.throws(() => decodeFilter(unhex("feffffffff00")), /ends too soon/);
  assert.throws(() => decodeFilter(unhex("ffffffffffffffffff")), /too large/);
  assert.throws(() => decodeFilter(encodeFilter([M])), /out of range/);
});

Deno.test("filterMayMatch() never rules out a script that filters leave out", () => {
  const mayMatch = (script: string) =>
    filterMayMatch(encodeFilter([]), "00".repeat(32), new ScriptSet([unhex(script)]));
  assert.deepEqual(["", "6a0101", "51"].map(mayMatch), [true, true, false]);
});
