// Makes and reads the text of a key's file, which is PKCS#8 in PEM.

import { decodeBase64 } from "../../common/bytes.ts";
import type { TlsIdentity } from "../../runtime/tls_types.ts";
import { makeCertificate } from "./certificate.ts";
import { readSequence } from "./der.ts";
import { digestOf } from "./ids.ts";
import { type KeyType, keyTypeOf, P256, toPem } from "./key_types.ts";

const PRIVATE_KEY_PEM = /-----BEGIN PRIVATE KEY-----([^-]*)-----END PRIVATE KEY-----/;
/** The place of the key's type in a PKCS#8 structure. */
const KEY_TYPE_FIELD = 1;

/** Gives the digest of a key, and the key with a new certificate. */
export async function readPem(text: string): Promise<{ digest: string; identity: TlsIdentity }> {
  const pem = PRIVATE_KEY_PEM.exec(text);
  if (!pem) throw new Error("it is not unencrypted PKCS#8, which says BEGIN PRIVATE KEY");
  const der = decodeBase64(pem[1]).slice();
  const type = keyTypeOf(readSequence(der)[KEY_TYPE_FIELD]?.encoded ?? new Uint8Array(0));
  const secret = await crypto.subtle.importKey("pkcs8", der, type.algorithm, true, ["sign"]);
  const publicKey = await publicKeyOf(type, secret);
  const cert = toPem("CERTIFICATE", await makeCertificate(type, secret, publicKey));
  return { digest: digestOf(publicKey), identity: { key: toPem("PRIVATE KEY", der), cert } };
}

/** Makes a new P-256 key. */
export async function generatePem(): Promise<string> {
  const pair = await crypto.subtle.generateKey(P256.algorithm, true, ["sign", "verify"]);
  const der = await crypto.subtle.exportKey("pkcs8", (pair as CryptoKeyPair).privateKey);
  return toPem("PRIVATE KEY", new Uint8Array(der));
}

/** Gives the SubjectPublicKeyInfo. WebCrypto yields it only by way of a JWK's public fields. */
async function publicKeyOf({ algorithm }: KeyType, privateKey: CryptoKey): Promise<Uint8Array> {
  const { kty, crv, x, y, n, e } = await crypto.subtle.exportKey("jwk", privateKey);
  const fields = { kty, crv, x, y, n, e };
  const key = await crypto.subtle.importKey("jwk", fields, algorithm, true, ["verify"]);
  return new Uint8Array(await crypto.subtle.exportKey("spki", key));
}
