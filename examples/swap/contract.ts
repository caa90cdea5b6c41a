// The five transactions of a swap. All are known, down to their txids, before any is signed.

import type { Transaction } from "@btc-toolkit/btc";
import type { Point, Signature } from "./adaptor.ts";
import {
  assemble,
  type Coin,
  decodeSignature,
  type Draft,
  encodeSignature,
  OP,
  payToScript,
  script,
  smallNumber,
  withWitness,
} from "./segwit.ts";

/** How many confirmations the lock needs before the swap can be cancelled. */
export const CANCEL_DELAY = 8;

/** How many confirmations the cancel needs before Alice can punish Bob. */
export const PUNISH_DELAY = 5;

/** Each transaction takes this many satoshis from its one output. */
const FEE = 1_000n;

/** From this version on, the sequence number of an input is a delay in blocks (BIP 68). */
const VERSION = 2;

/** The witness items that choose a branch of `OP.IF`. */
const IF_BRANCH = Uint8Array.of(1);
const ELSE_BRANCH = Uint8Array.of();

/** What each party tells the other at the start. */
export interface Terms {
  /** The public key with which the party signs. */
  key: Point;
  /** The point of the party's share of the Monero key. */
  sharePoint: Point;
  /** The output script at which the party wants the bitcoin. */
  payout: Uint8Array;
}

export interface Contract {
  alice: Terms;
  bob: Terms;
  lock: Draft;
  buy: Draft;
  cancel: Draft;
  refund: Draft;
  punish: Draft;
}

export interface Signatures {
  alice: Signature;
  bob: Signature;
}

/** Drafts the transaction that moves a coin to an output script, once the coin is old enough. */
export function spend(coin: Coin, to: Uint8Array, delay: number = 0): Draft {
  const { txid, vout, sats } = coin;
  const unsigned = assemble({
    version: VERSION,
    inputs: [{ txid, vout, scriptSig: new Uint8Array(), sequence: delay, witness: [] }],
    outputs: [{ sats: sats - FEE, script: to }],
    locktime: 0,
  });
  return { unsigned, spends: coin };
}

/** The coin that a draft will make. */
function coinOf({ unsigned }: Draft, witnessScript: Uint8Array): Coin {
  return { txid: unsigned.txid, vout: 0, sats: unsigned.outputs[0].sats, script: witnessScript };
}

export function draftContract(funding: Coin, alice: Terms, bob: Terms): Contract {
  const both = [alice.key.toBytes(), OP.CHECKSIGVERIFY, bob.key.toBytes(), OP.CHECKSIG];
  const wait = [smallNumber(PUNISH_DELAY), OP.CHECKSEQUENCEVERIFY, OP.DROP];
  const aliceAlone = [alice.key.toBytes(), OP.CHECKSIG];

  // The lock's script needs no delay, because both parties sign the delay of the cancel.
  const lockScript = script(...both);
  const lock = spend(funding, payToScript(lockScript));
  const locked = coinOf(lock, lockScript);

  // Alice signs the punish alone, so here the script has to enforce the delay.
  const cancelScript = script(OP.IF, ...both, OP.ELSE, ...wait, ...aliceAlone, OP.ENDIF);
  const cancel = spend(locked, payToScript(cancelScript), CANCEL_DELAY);
  const cancelled = coinOf(cancel, cancelScript);

  return {
    alice,
    bob,
    lock,
    buy: spend(locked, alice.payout),
    cancel,
    refund: spend(cancelled, bob.payout),
    punish: spend(cancelled, alice.payout, PUNISH_DELAY),
  };
}

/** A script takes items from the end of the witness, and checks Alice's signature first. */
function encodeSignatures({ alice, bob }: Signatures): Uint8Array[] {
  return [encodeSignature(bob), encodeSignature(alice)];
}

/** Reads the signatures of a buy or a refund. */
export function signaturesOf(transaction: Transaction): Signatures {
  const [bob, alice] = transaction.inputs[0].witness;
  return { alice: decodeSignature(alice), bob: decodeSignature(bob) };
}

/** Completes the buy or the cancel. */
export function finishLockSpend(draft: Draft, signatures: Signatures): Transaction {
  return withWitness(draft, [...encodeSignatures(signatures), draft.spends.script]);
}

export function finishRefund(draft: Draft, signatures: Signatures): Transaction {
  return withWitness(draft, [...encodeSignatures(signatures), IF_BRANCH, draft.spends.script]);
}

export function finishPunish(draft: Draft, alice: Signature): Transaction {
  return withWitness(draft, [encodeSignature(alice), ELSE_BRANCH, draft.spends.script]);
}
