// The ways to point at a block or a coin.

/** A block of the node's chain. */
export interface BlockRef {
  /** Its height. */
  height: number;
  /** Its hash, as Core prints it. */
  hash: string;
}

/** A block with its bytes. */
export interface RawBlock extends BlockRef {
  /** The block in consensus encoding, with witnesses. */
  data: Uint8Array;
}

/** One output of a transaction. */
export interface Outpoint {
  /** The transaction. */
  txid: string;
  /** The index of the output. */
  vout: number;
}
