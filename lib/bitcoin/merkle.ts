import { ConfigError } from "../common/errors.ts";
import { formatHash, hash256, HASH_BYTES, parseHash } from "./hash.ts";

/** Every call of `parentOf` reuses this buffer. */
const pair = new Uint8Array(2 * HASH_BYTES);

function parentOf(left: Uint8Array, right: Uint8Array): Uint8Array {
  pair.set(left);
  pair.set(right, HASH_BYTES);
  return hash256(pair);
}

/**
 * The merkle root of a block's txids, which are given in the block's order.
 *
 * @example Block 170 of mainnet
 * ```ts
 * import { merkleRoot } from "@btc-toolkit/btc";
 *
 * const root = merkleRoot([
 *   "b1fea52486ce0c62bb442b530a3f0132b826c74e473d1f2c220bfa78111c5082",
 *   "f4184fc596403b9d638783cf57adfe4c75c605f6356fbc91338530e9831e9e16",
 * ]);
 * console.log(root); // 7dac2c5666815c17a3b36427de37bb9d2e2c5ccec3f8633eb91a4205cb4c10ff
 * ```
 */
export function merkleRoot(txids: readonly string[]): string {
  if (txids.length === 0) throw new ConfigError("Cannot make a merkle root: give a txid at least");
  let level = txids.map(parseHash);
  while (level.length > 1) {
    const parents: Uint8Array[] = [];
    for (let index = 0; index < level.length; index += 2) {
      const left = level[index];
      // In a level with an odd number of hashes, the last one is paired with itself.
      const right = level[index + 1] ?? left;
      parents.push(parentOf(left, right));
    }
    level = parents;
  }
  return formatHash(level[0]);
}

/**
 * The merkle root of a block, from its coinbase's txid and that leaf's path, deepest hash first.
 *
 * @example Block 170 of mainnet, whose path is its one other txid
 * ```ts
 * import { merkleRootFromPath } from "@btc-toolkit/btc";
 *
 * const coinbase = "b1fea52486ce0c62bb442b530a3f0132b826c74e473d1f2c220bfa78111c5082";
 * const path = ["f4184fc596403b9d638783cf57adfe4c75c605f6356fbc91338530e9831e9e16"];
 * const root = merkleRootFromPath(coinbase, path);
 * console.log(root); // 7dac2c5666815c17a3b36427de37bb9d2e2c5ccec3f8633eb91a4205cb4c10ff
 * ```
 */
export function merkleRootFromPath(coinbaseTxid: string, path: readonly string[]): string {
  // The coinbase is the first leaf, so each hash of its path stands on the right.
  let hash = parseHash(coinbaseTxid);
  for (const sibling of path) hash = parentOf(hash, parseHash(sibling));
  return formatHash(hash);
}
