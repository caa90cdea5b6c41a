// The segwit addresses that BIP 173 and BIP 350 publish as test vectors.

import assert from "node:assert/strict";
import { addressToScript, isAddress, scriptToAddress } from "../../lib/bitcoin/address.ts";
import { hex, unhex } from "./arbitraries.ts";

const KEY_HASH = "751e76e8199196d454941c45d1b3a323f1433bd6";
const LEADING_ZEROS = "000000c4a5cad46221b2a187905e5266362b99d5e91c6ce24d165dab93e86433";

const VALID = [
  ["BC1QW508D6QEJXTDG4Y5R3ZARVARY0C5XW7KV8F3T4", `0014${KEY_HASH}`],
  [
    "tb1qrp33g0q5c5txsp9arysrx4k6zdkfs4nce4xj0gdcccefvpysxf3q0sl5k7",
    "00201863143c14c5166804bd19203356da136c985678cd4d27a1b8c6329604903262",
  ],
  [
    "bc1pw508d6qejxtdg4y5r3zarvary0c5xw7kw508d6qejxtdg4y5r3zarvary0c5xw7kt5nd6y",
    `5128${KEY_HASH}${KEY_HASH}`,
  ],
  ["BC1SW50QGDZ25J", "6002751e"],
  ["bc1zw508d6qejxtdg4y5r3zarvaryvaxxpcs", "5210751e76e8199196d454941c45d1b3a323"],
  ["tb1qqqqqp399et2xygdj5xreqhjjvcmzhxw4aywxecjdzew6hylgvsesrxh6hy", `0020${LEADING_ZEROS}`],
  ["tb1pqqqqp399et2xygdj5xreqhjjvcmzhxw4aywxecjdzew6hylgvsesf3hn0c", `5120${LEADING_ZEROS}`],
  [
    "bc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vqzk5jj0",
    "512079be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798",
  ],
];

for (const [address, script] of VALID) {
  Deno.test(`addressToScript() and scriptToAddress() convert ${address}`, () => {
    const network = address.startsWith("tb") ? "test" : "main";
    assert.equal(hex(addressToScript(address, network)), script);
    assert.equal(scriptToAddress(unhex(script), network), address.toLowerCase());
    assert.ok(isAddress(address));
  });
}

const INVALID: Record<string, string[]> = {
  "an unknown prefix": [
    "tc1qw508d6qejxtdg4y5r3zarvary0c5xw7kg3g4ty",
    "tc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vq5zuyut",
  ],
  "a wrong checksum": ["bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t5"],
  "Bech32 in the place of Bech32m": [
    "bc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vqh2y7hd",
    "tb1z0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vqglt7rf",
    "BC1S0XLXVLHEMJA6C4DQV22UAPCTQUPFHLXM9H8Z3K2E72Q4K9HCZ7VQ54WELL",
  ],
  "Bech32m in the place of Bech32": [
    "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kemeawh",
    "tb1q0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vq24jc47",
  ],
  "a character outside the alphabet": [
    "bc1p38j9r5y49hruaue7wxjce0updqjuyyx0kh56v8s25huc6995vvpql3jow4",
  ],
  "a witness version above 16": [
    "BC13W508D6QEJXTDG4Y5R3ZARVARY0C5XW7KN40WF2",
    "BC130XLXVLHEMJA6C4DQV22UAPCTQUPFHLXM9H8Z3K2E72Q4K9HCZ7VQ7ZWS8R",
  ],
  "a program of a wrong length": [
    "bc1rw5uspcuh",
    "bc10w508d6qejxtdg4y5r3zarvary0c5xw7kw508d6qejxtdg4y5r3zarvary0c5xw7kw5rljs90",
    "BC1QR508D6QEJXTDG4Y5R3ZARVARYV98GJ9P",
    "bc1pw5dgrnzv",
    "bc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7v8n0nx0muaewav253zgeav",
  ],
  "mixed case": [
    "tb1qrp33g0q5c5txsp9arysrx4k6zdkfs4nce4xj0gdcccefvpysxf3q0sL5k7",
    "tb1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vq47Zagq",
  ],
  "padding of more than four bits": [
    "bc1zw508d6qejxtdg4y5r3zarvaryvqyzf3du",
    "bc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7v07qwwzcrf",
  ],
  "padding that is not zero": [
    "tb1qrp33g0q5c5txsp9arysrx4k6zdkfs4nce4xj0gdcccefvpysxf3pjxtptv",
    "tb1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vpggkg4j",
  ],
  "no data": ["bc1gmk9yu"],
};

for (const [fault, addresses] of Object.entries(INVALID)) {
  Deno.test(`addressToScript() refuses an address with ${fault}`, () => {
    for (const address of addresses) {
      assert.throws(() => addressToScript(address, "main"), /its form or its checksum is wrong/);
      assert.throws(() => addressToScript(address, "test"), /its form or its checksum is wrong/);
      assert.equal(isAddress(address), false);
    }
  });
}
