import { ConfigError } from "../common/errors.ts";
import { formatHash, hash256, parseHash } from "./hash.ts";

const pair = new Uint8Array(64);

function parentOf(left: Uint8Array, right: Uint8Array): Uint8Array {
  pair.set(left);
  pair.set(right, 32);
  return hash256(pair);
}

/** The merkle root of a block's txids, which are given in the block's order. */
export function merkleRoot(txids: readonly string[]): string {
  if (txids.length === 0) throw new ConfigError("Cannot make a merkle root: give a txid at least");
  let level = txids.map(parseHash);
  while (level.length > 1) {
    const parents: Uint8Array[] = [];
    for (let index = 0; index < level.length; index += 2) {
      parents.push(parentOf(level[index], level[index + 1] ?? level[index]));
    }
    level = parents;
  }
  return formatHash(level[0]);
}

/**
 * The merkle root of a block, from its coinbase's txid and that leaf's path, deepest hash first.
 */
export function merkleRootFromPath(coinbaseTxid: string, path: readonly string[]): string {
  return formatHash(path.map(parseHash).reduce(parentOf, parseHash(coinbaseTxid)));
}
