import * as fc from "fast-check";
import assert from "node:assert/strict";
import { formatHash, parseHash } from "../../lib/bitcoin/hash.ts";
import {
  decodeHex,
  decodeHexPortably,
  encodeHex,
  encodeHexPortably,
} from "../../lib/common/hex.ts";
import { hex } from "../bitcoin/arbitraries.ts";
import { seeded } from "../support/helpers.ts";

for (
  const [encode, decode] of [[encodeHex, decodeHex], [
    encodeHexPortably,
    decodeHexPortably,
  ]] as const
) {
  Deno.test(`${encode.name}() and ${decode.name}() agree with Buffer`, async () => {
    await fc.assert(
      fc.property(fc.uint8Array({ maxLength: 300 }), (bytes) => {
        assert.equal(encode(bytes), hex(bytes));
        assert.deepEqual(decode(hex(bytes)), bytes);
        assert.deepEqual(decode(hex(bytes).toUpperCase()), bytes);
      }),
      seeded(200),
    );
  });

  Deno.test(`${decode.name}() refuses all but pairs of hex digits`, () => {
    assert.throws(() => decode("abc"), /ConfigError: .*odd number/);
    assert.throws(() => decode(12 as never), /ConfigError: .*give a string/);
    for (let code = 0; code < 0x180; code++) {
      const char = String.fromCharCode(code);
      if ("0123456789abcdefABCDEF".includes(char)) continue;
      assert.throws(() => decode(`00${char}0`), /ConfigError: .*character 3 /);
      assert.throws(() => decode(`000${char}`), /ConfigError: .*character 4 /);
    }
  });
}

Deno.test("formatHash() and parseHash() reverse the bytes, and take only a whole hash", () => {
  const bytes = new Uint8Array(32).fill(0xab, 0, 1);
  assert.equal(formatHash(bytes), "00".repeat(31) + "ab");
  assert.deepEqual(parseHash("00".repeat(31) + "AB"), bytes);
  assert.throws(() => formatHash(bytes.subarray(1)), /ConfigError: .*31 bytes/);
  for (
    const bad of ["", "00".repeat(31), "00".repeat(33), "00".repeat(32) + "\n", "g".repeat(64)]
  ) {
    assert.throws(() => parseHash(bad), /ConfigError: .*64 hex digits/);
  }
});
