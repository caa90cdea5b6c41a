// The three types of key that a vat may have, and how each signs a certificate.

import { concat, encodeBase64 } from "../../common/bytes.ts";
import { decodeHex } from "../../common/hex.ts";
import { encodeDer, encodeUnsigned, equalBytes, readSequence, TAG } from "./der.ts";

export interface KeyType {
  /** The parameters of WebCrypto, for making and importing a key and for signing. */
  readonly algorithm: { name: string; namedCurve?: string; hash?: string };
  /** The DER that names this type in a key. */
  readonly keyIdentifier: Uint8Array;
  /** The DER that names its signature in a certificate. */
  readonly signatureIdentifier: Uint8Array;
}

function objectId(hex: string): Uint8Array {
  return encodeDer(TAG.objectId, decodeHex(hex));
}

const NO_PARAMETERS = encodeDer(TAG.null);
const ID_EC_PUBLIC_KEY = objectId("2a8648ce3d0201");
const ID_PRIME256V1 = objectId("2a8648ce3d030107");
const ID_ECDSA_WITH_SHA256 = objectId("2a8648ce3d040302");
const ID_RSA_ENCRYPTION = objectId("2a864886f70d010101");
const ID_SHA256_WITH_RSA = objectId("2a864886f70d01010b");
const ID_ED25519 = objectId("2b6570");

export const P256: KeyType = {
  algorithm: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  keyIdentifier: encodeDer(TAG.sequence, ID_EC_PUBLIC_KEY, ID_PRIME256V1),
  signatureIdentifier: encodeDer(TAG.sequence, ID_ECDSA_WITH_SHA256),
};

const RSA: KeyType = {
  algorithm: { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" },
  keyIdentifier: encodeDer(TAG.sequence, ID_RSA_ENCRYPTION, NO_PARAMETERS),
  signatureIdentifier: encodeDer(TAG.sequence, ID_SHA256_WITH_RSA, NO_PARAMETERS),
};

const ED25519: KeyType = {
  algorithm: { name: "Ed25519" },
  keyIdentifier: encodeDer(TAG.sequence, ID_ED25519),
  signatureIdentifier: encodeDer(TAG.sequence, ID_ED25519),
};

/** A P-256 signature is two numbers of this size. */
const P256_NUMBER_BYTES = 32;
const PEM_LINE = /.{1,64}/g;

/** Finds a type by the DER that names it in a key. */
export function keyTypeOf(identifier: Uint8Array): KeyType {
  const type = [P256, RSA, ED25519].find((each) => equalBytes(each.keyIdentifier, identifier));
  if (!type) throw new Error("its key is not of the type P-256, RSA or Ed25519");
  return type;
}

/** Signs `data`, and gives the signature as a certificate holds it. */
export async function sign(type: KeyType, key: CryptoKey, data: Uint8Array): Promise<Uint8Array> {
  const signature = new Uint8Array(await crypto.subtle.sign(type.algorithm, key, data.slice()));
  if (type !== P256) return signature;
  // WebCrypto puts the two numbers side by side, and a certificate has them in a sequence.
  const numbers = [signature.subarray(0, P256_NUMBER_BYTES), signature.subarray(P256_NUMBER_BYTES)];
  return encodeDer(TAG.sequence, ...numbers.map(encodeUnsigned));
}

/** Whether `signature`, as a certificate holds it, is that of `publicKey` on `data`. */
export async function verify(
  type: KeyType,
  publicKey: Uint8Array,
  signature: Uint8Array,
  data: Uint8Array,
): Promise<boolean> {
  const { algorithm } = type;
  const key = await crypto.subtle.importKey("spki", publicKey.slice(), algorithm, true, ["verify"]);
  const raw = type === P256 ? sideBySide(signature) : signature;
  return raw !== undefined && await crypto.subtle.verify(algorithm, key, raw.slice(), data.slice());
}

/** Gives a P-256 signature in WebCrypto's form, or `undefined` if it is not two such numbers. */
function sideBySide(signature: Uint8Array): Uint8Array | undefined {
  const numbers = readSequence(signature).map(({ content }) => {
    return concat([new Uint8Array(P256_NUMBER_BYTES), content]).subarray(-P256_NUMBER_BYTES);
  });
  const rewritten = encodeDer(TAG.sequence, ...numbers.map(encodeUnsigned));
  return numbers.length === 2 && equalBytes(rewritten, signature) ? concat(numbers) : undefined;
}

/** Writes DER as the text that key files and TLS libraries take. */
export function toPem(label: string, der: Uint8Array): string {
  const lines = encodeBase64(der).replace(PEM_LINE, "$&\n");
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}
