import * as bitcoinjs from "bitcoinjs-lib";
import assert from "node:assert/strict";
import { createECDH } from "node:crypto";
import { decodeCoin } from "../../lib/bitcoin/coin.ts";
import { ProtocolError } from "../../lib/common/errors.ts";
import { range } from "../support/helpers.ts";
import { hex, unhex } from "./arbitraries.ts";

const { p2pk, p2pkh, p2sh } = bitcoinjs.payments;

/** Height 5 from a coinbase (5 * 2 + 1), and then 50 BTC, which is 5 and nine zeros. */
const COINBASE_REWARD = "0b" + "32";
const scriptOf = (stored: string) => hex(decodeCoin(unhex(COINBASE_REWARD + stored)).script);

Deno.test("decodeCoin() reads the height, the amount and a script that is stored whole", () => {
  const coin = { sats: 5_000_000_000n, script: unhex("51"), height: 5, coinbase: true };
  assert.deepEqual(decodeCoin(unhex(COINBASE_REWARD + "0751")), coin);
  assert.throws(() => decodeCoin(unhex(COINBASE_REWARD + "0851")), ProtocolError);
});

Deno.test("decodeCoin() rebuilds the scripts that pay to a hash", () => {
  const hash = new Uint8Array(20).fill(0xab);
  assert.equal(scriptOf("00" + hex(hash)), hex(p2pkh({ hash }).output!));
  assert.equal(scriptOf("01" + hex(hash)), hex(p2sh({ hash }).output!));
});

Deno.test("decodeCoin() rebuilds the scripts that pay to a key, as node:crypto makes it", () => {
  const prefixes = new Set<number>();
  for (const index of range(8)) {
    const keys = createECDH("secp256k1");
    keys.setPrivateKey(new Uint8Array(32).fill(index + 1));
    const compressed = unhex(keys.getPublicKey("hex", "compressed"));
    const uncompressed = unhex(keys.getPublicKey("hex", "uncompressed"));
    prefixes.add(compressed[0]);
    assert.equal(scriptOf(hex(compressed)), hex(p2pk({ pubkey: compressed }).output!));
    // An uncompressed key is stored as the compressed one, with 4 or 5 in place of 2 or 3.
    const stored = compressed.with(0, compressed[0] + 2);
    assert.equal(scriptOf(hex(stored)), hex(p2pk({ pubkey: uncompressed }).output!));
  }
  assert.deepEqual([...prefixes].sort(), [2, 3]);
});
