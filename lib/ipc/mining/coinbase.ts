import { readWhole } from "../../bitcoin/reader.ts";
import { decodeTransaction, readOutput, type TxOutput } from "../../bitcoin/transaction.ts";
import { ProtocolError } from "../../common/errors.ts";
import type * as wire from "../../generated/ipc/mining.ts";
import { decodeResult } from "../session/results.ts";

/** What a coinbase must hold. */
export interface CoinbaseTx {
  /** The transaction's version. */
  version: number;
  /** The sequence of its one input. */
  sequence: number;
  /** What its scriptSig starts with. Add an extra nonce, for 2 to 100 bytes in all. */
  scriptSigPrefix: Uint8Array;
  /** The one item of its input's witness, if the block commits to witnesses. */
  witness: Uint8Array | null;
  /** The satoshis that outputs of your own may take. */
  blockRewardRemaining: bigint;
  /** Outputs that must follow yours, such as the witness commitment. */
  requiredOutputs: TxOutput[];
  /** Its lock time. */
  lockTime: number;
}

/** What `getCoinbaseTx` gives: a whole dummy transaction on 30.x, and a struct from Core 31 on. */
export type CoinbaseResult = Uint8Array | wire.CoinbaseTx | null;

const OP_RETURN = 0x6a;

function fromDummy(raw: Uint8Array): CoinbaseTx {
  const { version, inputs, outputs, locktime } = decodeResult(raw, decodeTransaction);
  const [input] = inputs;
  const [reward, ...otherOutputs] = outputs;
  return {
    version,
    sequence: input.sequence,
    scriptSigPrefix: input.scriptSig,
    witness: input.witness[0] ?? null,
    blockRewardRemaining: reward.sats,
    requiredOutputs: otherOutputs.filter(({ script }) => script[0] === OP_RETURN),
    lockTime: locktime,
  };
}

function decodeOutput(bytes: Uint8Array): TxOutput {
  return readWhole(bytes, "an output", readOutput);
}

/** Gives the answer of any version in one form. */
export function readCoinbase(result: CoinbaseResult): CoinbaseTx {
  if (result === null) throw new ProtocolError("The node sent no coinbase", { sent: true });
  if (result instanceof Uint8Array) return fromDummy(result);
  return {
    ...result,
    witness: result.witness.length > 0 ? result.witness : null,
    requiredOutputs: result.requiredOutputs.map((bytes) => decodeResult(bytes, decodeOutput)),
  };
}
