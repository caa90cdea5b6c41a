// The messages of Core's topic `sequence`. Each has three frames: the topic, a body and a counter.

import { HASH_BYTES } from "../../bitcoin/hash.ts";
import { ProtocolError } from "../../common/errors.ts";
import { encodeHex } from "../../common/hex.ts";
import { lettersOf } from "./frames.ts";

export const SEQUENCE_TOPIC = "sequence";

const COUNTER_BYTES = 4;
const BLOCK_BODY_BYTES = HASH_BYTES + 1;
const TRANSACTION_BODY_BYTES = BLOCK_BODY_BYTES + 8;

/** A transaction entered the mempool, or left it without being mined. */
export interface TransactionNotice {
  type: "added" | "removed";
  txid: string;
  /** Its place among all changes of the mempool since the node started. Mined ones count too. */
  number: number;
}

/** What one message says. A `block` was connected or disconnected. */
export type SequenceMessage = (TransactionNotice | { type: "block" }) & {
  /** Counts the messages, and starts again from 0 after 32 bits. */
  counter: number;
};

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads a message, or throws a `ProtocolError`. One of another topic gives `undefined`. */
export function decodeSequence(frames: readonly Uint8Array[]): SequenceMessage | undefined {
  const [topic, body, counterBytes] = frames;
  if (lettersOf(topic) !== SEQUENCE_TOPIC) return undefined;
  if (frames.length === 3 && counterBytes.length === COUNTER_BYTES) {
    const counter = viewOf(counterBytes).getUint32(0, true);
    const letter = String.fromCharCode(body[HASH_BYTES]);
    if (body.length === BLOCK_BODY_BYTES && (letter === "C" || letter === "D")) {
      return { type: "block", counter };
    }
    if (body.length === TRANSACTION_BODY_BYTES && (letter === "A" || letter === "R")) {
      return {
        type: letter === "A" ? "added" : "removed",
        // Unlike everywhere else on the wire, the hash is in the order in which it is printed.
        txid: encodeHex(body.subarray(0, HASH_BYTES)),
        number: Number(viewOf(body).getBigUint64(BLOCK_BODY_BYTES, true)),
        counter,
      };
    }
  }
  throw new ProtocolError("Cannot read from the ZMQ publisher: a message is not one of Core's");
}
