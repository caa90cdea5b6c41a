// ECDSA adaptor signatures, after ECDSA-adaptor.md of discreetlogcontracts/dlcspecs.
//
// An adaptor signature is a signature that is encrypted to a point Y = y·G. Anyone can check it,
// but only the owner of y can decrypt it. Whoever then sees both forms can work out y. So the
// signer can say: "You may have my signature, but using it will tell me your secret."
//
// As in the specification, a capital letter is a point, and a small one is a scalar. Nobody has
// reviewed this code, and it does not run in constant time.

import type { WeierstrassPoint } from "@noble/curves/abstract/weierstrass.js";
import { schnorr, secp256k1 } from "@noble/curves/secp256k1.js";
import { bytesToNumberBE } from "@noble/curves/utils.js";

export type Point = WeierstrassPoint<bigint>;

const G = secp256k1.Point.BASE;

/** Arithmetic modulo the order of the curve. */
const scalars = secp256k1.Point.Fn;

/** An ordinary ECDSA signature. */
export interface Signature {
  r: bigint;
  s: bigint;
}

/** A proof of discrete logarithm equality (DLEQ). */
interface Proof {
  challenge: bigint;
  response: bigint;
}

export interface AdaptorSignature {
  /** The nonce times Y. The decrypted signature takes its `r` from this point. */
  R: Point;
  /** The nonce times G. */
  Ra: Point;
  /** The `s` of the signature, times y. */
  sa: bigint;
  /** Shows that both points have the same nonce. Without that, decrypting could give rubbish. */
  proof: Proof;
}

export function randomSecret(): bigint {
  return bytesToNumberBE(secp256k1.utils.randomSecretKey());
}

export function pointOf(secret: bigint): Point {
  return G.multiply(secret);
}

function scalarOf(hash: Uint8Array): bigint {
  return scalars.create(bytesToNumberBE(hash));
}

function rOf(R: Point): bigint {
  return scalars.create(R.x);
}

function challengeOf(...points: Point[]): bigint {
  const encoded = points.map((point) => point.toBytes());
  return scalarOf(schnorr.utils.taggedHash("DLEQ", ...encoded));
}

/** Proves that Ra = k·G and R = k·Y for one and the same k, without showing k. */
function proveSameNonce(k: bigint, Ra: Point, Y: Point, R: Point): Proof {
  const a = randomSecret();
  const challenge = challengeOf(Ra, Y, R, G.multiply(a), Y.multiply(a));
  return { challenge, response: scalars.add(a, scalars.mul(challenge, k)) };
}

function hasSameNonce({ R, Ra, proof }: AdaptorSignature, Y: Point): boolean {
  const { challenge, response } = proof;
  if (!scalars.isValid(challenge) || !scalars.isValid(response)) return false;
  // These are a·G and a·Y again if the proof is honest. `multiplyUnsafe` is for public scalars.
  const AG = G.multiplyUnsafe(response).subtract(Ra.multiplyUnsafe(challenge));
  const AY = Y.multiplyUnsafe(response).subtract(R.multiplyUnsafe(challenge));
  const points = [Ra, Y, R, AG, AY];
  if (points.some((point) => point.is0())) return false;
  return challengeOf(...points) === challenge;
}

/** Signs a hash with the key x, and encrypts the signature to Y. */
export function signEncrypted(x: bigint, Y: Point, hash: Uint8Array): AdaptorSignature {
  const k = randomSecret();
  const R = Y.multiply(k);
  const Ra = G.multiply(k);
  const sa = scalars.div(scalars.add(scalarOf(hash), scalars.mul(rOf(R), x)), k);
  return { R, Ra, sa, proof: proveSameNonce(k, Ra, Y, R) };
}

/** Whether the secret of Y would decrypt this to a signature of the hash by the key X. */
export function verifyEncrypted(
  adaptor: AdaptorSignature,
  X: Point,
  Y: Point,
  hash: Uint8Array,
): boolean {
  const { R, Ra, sa } = adaptor;
  if (!scalars.isValidNot0(sa) || !hasSameNonce(adaptor, Y)) return false;
  const u1 = scalars.div(scalarOf(hash), sa);
  const u2 = scalars.div(rOf(R), sa);
  return G.multiplyUnsafe(u1).add(X.multiplyUnsafe(u2)).equals(Ra);
}

export function decrypt({ R, sa }: AdaptorSignature, y: bigint): Signature {
  const s = scalars.div(sa, y);
  // Both s and -s are valid, but nodes relay only the lower one.
  const negated = scalars.neg(s);
  return { r: rOf(R), s: s < negated ? s : negated };
}

/** Works out the secret of Y from a signature and its encrypted form. */
export function recover({ R, sa }: AdaptorSignature, Y: Point, { r, s }: Signature): bigint {
  const y = scalars.div(sa, s);
  // Decrypting may have negated s, which negates the quotient.
  const secret = [y, scalars.neg(y)].find((candidate) => pointOf(candidate).equals(Y));
  if (r !== rOf(R) || secret === undefined) {
    throw new Error("Cannot recover the secret: the signature was not decrypted from this one");
  }
  return secret;
}
