// Makes a vat's certificate, and checks that of a peer. TLS needs a certificate, but only the key
// in it counts: its name, its dates and its issuer are never looked at.

import { decodeHex } from "../../common/hex.ts";
import { encodeDer, encodeUnsigned, equalBytes, readSequence, TAG } from "./der.ts";
import { digestOf } from "./ids.ts";
import { type KeyType, keyTypeOf, sign, verify } from "./key_types.ts";

function text(tag: number, value: string): Uint8Array {
  return encodeDer(tag, new TextEncoder().encode(value));
}

/** Versions are counted from zero. */
const VERSION_3 = encodeDer(TAG.firstOptional, encodeUnsigned(Uint8Array.of(2)));
const ID_COMMON_NAME = encodeDer(TAG.objectId, decodeHex("550403"));
const COMMON_NAME = encodeDer(TAG.sequence, ID_COMMON_NAME, text(TAG.utf8String, "capnp"));
const NAME = encodeDer(TAG.sequence, encodeDer(TAG.set, COMMON_NAME));
const FROM_1970_TO_9999 = encodeDer(
  TAG.sequence,
  text(TAG.utcTime, "700101000000Z"),
  text(TAG.generalizedTime, "99991231235959Z"),
);
const SERIAL_BYTES = 16;
/** A bit string starts with the count of the bits that its last byte does not use. */
const NO_UNUSED_BITS = Uint8Array.of(0);

/** The places of two fields in the signed part of a version 3 certificate. */
const SIGNATURE_ALGORITHM_FIELD = 2;
const PUBLIC_KEY_FIELD = 6;

function assemble(signedPart: Uint8Array, type: KeyType, signature: Uint8Array): Uint8Array {
  const bits = encodeDer(TAG.bitString, NO_UNUSED_BITS, signature);
  return encodeDer(TAG.sequence, signedPart, type.signatureIdentifier, bits);
}

/** Makes a self-signed certificate as DER. `publicKey` is a SubjectPublicKeyInfo. */
export async function makeCertificate(
  type: KeyType,
  privateKey: CryptoKey,
  publicKey: Uint8Array,
): Promise<Uint8Array> {
  const serial = encodeUnsigned(crypto.getRandomValues(new Uint8Array(SERIAL_BYTES)));
  const signedPart = encodeDer(
    TAG.sequence,
    VERSION_3,
    serial,
    type.signatureIdentifier,
    NAME,
    FROM_1970_TO_9999,
    NAME,
    publicKey,
  );
  return assemble(signedPart, type, await sign(type, privateKey, signedPart));
}

/**
 * Throws, with the reason, unless the holder of the key with this digest made this very
 * certificate.
 *
 * Comparing the digest is not enough. TLS proves that the peer holds the certificate's key, but
 * Deno skips that proof for a certificate that its TLS library cannot parse. Anyone can put a public
 * key into such a certificate. So every byte must either be signed by the key, or follow from those
 * that are.
 */
export async function checkCertificate(certificate: Uint8Array, digest: string): Promise<void> {
  if (certificate.length === 0) throw new Error("it is missing, or cannot be parsed");
  const [signedPart, , signatureBits] = readSequence(certificate);
  if (!signatureBits) throw new Error("it has no signature");
  const fields = readSequence(signedPart.encoded);
  if (fields.length <= PUBLIC_KEY_FIELD || !equalBytes(fields[0].encoded, VERSION_3)) {
    throw new Error("it is not of version 3");
  }

  const publicKey = fields[PUBLIC_KEY_FIELD].encoded;
  const found = digestOf(publicKey);
  if (found !== digest) throw new Error(`its key has the digest ${found}`);

  const type = keyTypeOf(readSequence(publicKey)[0].encoded);
  if (!equalBytes(fields[SIGNATURE_ALGORITHM_FIELD].encoded, type.signatureIdentifier)) {
    throw new Error("it is signed with an algorithm that vats do not use");
  }
  const signature = signatureBits.content.subarray(NO_UNUSED_BITS.length);
  if (!equalBytes(certificate, assemble(signedPart.encoded, type, signature))) {
    throw new Error("it has been altered outside its signed part");
  }
  if (!await verify(type, publicKey, signature, signedPart.encoded)) {
    throw new Error("it is not signed by its own key");
  }
}
