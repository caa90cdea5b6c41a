import { type BlockHeader, readHeader } from "./header.ts";
import { type Reader, readWhole } from "./reader.ts";
import { type DecodedTransaction, readTransaction, type Transaction } from "./transaction.ts";

/** A decoded block. Its byte arrays are views of the bytes that it was decoded from. */
export interface Block extends BlockHeader {
  /** The transactions in order, the coinbase first. */
  transactions: Transaction[];
}

/** A block as {@linkcode decodeBlock} gives it. */
export interface DecodedBlock extends Block {
  /** The transactions in order, the coinbase first. */
  transactions: DecodedTransaction[];
}

function readBlock(reader: Reader): DecodedBlock {
  const header = readHeader(reader);
  const transactions = reader.list(readTransaction);
  return { ...header, transactions };
}

/**
 * Decodes a block. What Core would not decode is a `ProtocolError`, and so are bytes after its
 * end. Nothing is validated, not even the merkle root.
 *
 * @example List the transactions of the best block
 * ```ts needs-node
 * import { connect, decodeBlock, decodeHex } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * const hex = await node.call("getblock", [await node.call("getbestblockhash"), 0]) as string;
 * for (const { txid, vsize } of decodeBlock(decodeHex(hex)).transactions) console.log(txid, vsize);
 * ```
 */
export function decodeBlock(bytes: Uint8Array): DecodedBlock {
  return readWhole(bytes, "a block", readBlock);
}
