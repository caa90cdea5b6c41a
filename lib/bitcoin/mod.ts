/**
 * Amounts, fee rates, hashes, addresses, and the consensus encoding of blocks and transactions.
 *
 * @module
 */

export { addressToScript, type Network, scriptToAddress } from "./address.ts";
export { fromSats, toSats } from "./amount.ts";
export { type Block, decodeBlock, type DecodedBlock } from "./block.ts";
export { toBtcPerKvb, toSatPerVb } from "./fee_rate.ts";
export { formatHash, parseHash } from "./hash.ts";
export {
  type BlockHeader,
  decodeHeader,
  encodeHeader,
  type HeaderFields,
  meetsTarget,
} from "./header.ts";
export { decodeHex, encodeHex } from "../common/hex.ts";
export { merkleRoot, merkleRootFromPath } from "./merkle.ts";
export type { BlockWithPrevouts, InputWithPrevout, TransactionWithPrevouts } from "./prevouts.ts";
export type { BlockRef, Outpoint, RawBlock } from "./references.ts";
export {
  type DecodedTransaction,
  decodeTransaction,
  encodeTransaction,
  type Transaction,
  type TransactionFields,
  type TxInput,
  type TxOutput,
} from "./transaction.ts";
