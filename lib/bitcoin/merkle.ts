import { ConfigError } from "../common/errors.ts";
import { formatHash, hash256, HASH_BYTES, parseHash } from "./hash.ts";

/** Every call of `parentOf` reuses this buffer. */
const pair = new Uint8Array(2 * HASH_BYTES);

function parentOf(left: Uint8Array, right: Uint8Array): Uint8Array {
  pair.set(left);
  pair.set(right, HASH_BYTES);
  return hash256(pair);
}

/** The merkle root of a block's txids, which are given in the block's order. */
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
 */
export function merkleRootFromPath(coinbaseTxid: string, path: readonly string[]): string {
  // The coinbase is the first leaf, so each hash of its path stands on the right.
  let hash = parseHash(coinbaseTxid);
  for (const sibling of path) hash = parentOf(hash, parseHash(sibling));
  return formatHash(hash);
}
