// Refuses bytes that came over REST and are not the block that was asked for.

import { decodeBlock } from "../../bitcoin/block.ts";
import { formatHash, hash256 } from "../../bitcoin/hash.ts";
import { merkleRoot } from "../../bitcoin/merkle.ts";
import { ProtocolError } from "../../common/errors.ts";

const HEADER_BYTES = 80;

function wrongBlock(hash: string): ProtocolError {
  return new ProtocolError(`What came over REST is not the block ${hash}`);
}

/** Checks the header. That is enough for the node's own answer, whose length HTTP has checked. */
export function checkBlock(hash: string, data: Uint8Array): void {
  if (formatHash(hash256(data.subarray(0, HEADER_BYTES))) !== hash) throw wrongBlock(hash);
}

/** Also holds every transaction against the merkle root, which costs more than the fetch did. */
export function proveBlock(hash: string, data: Uint8Array): void {
  checkBlock(hash, data);
  const block = decodeBlock(data);
  const txids = block.transactions.map(({ txid }) => txid);
  // A block whose last transactions are repeated can have the same root as the true one.
  const hasRepeats = new Set(txids).size < txids.length;
  if (txids.length === 0 || hasRepeats) throw wrongBlock(hash);
  if (merkleRoot(txids) !== block.merkleRoot) throw wrongBlock(hash);
}
