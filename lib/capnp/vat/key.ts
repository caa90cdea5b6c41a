import { decodeBase64 } from "../../common/bytes.ts";
import { ConfigError, messageOf } from "../../common/errors.ts";
import { readSmallFile } from "../../common/text_file.ts";
import { sha256 } from "../../runtime/mod.ts";
import type { TlsIdentity } from "../../runtime/tls_types.ts";
import { makeCertificate } from "./certificate.ts";
import { readSequence } from "./der.ts";
import { digestOf } from "./ids.ts";
import { type KeyType, keyTypeOf, P256, toPem } from "./key_types.ts";
import { createPrivateFile } from "./private_file.ts";

const PRIVATE_KEY_PEM = /-----BEGIN PRIVATE KEY-----([^-]*)-----END PRIVATE KEY-----/;
const MAX_FILE_BYTES = 64 * 1024;
/** The place of the key's type in a PKCS#8 structure. */
const KEY_TYPE_FIELD = 1;

/** What TLS needs of each key. It is kept here so that no inspection of a key shows it. */
const identities = new WeakMap<VatKey, TlsIdentity>();

/**
 * The private key of a vat. Every URI of the vat holds the digest of its public half, so a vat that
 * loses its key loses all its URIs.
 *
 * @example
 * ```ts
 * import { VatKey } from "@btc-toolkit/btc/capnp";
 *
 * const key = await VatKey.open("vat.pem");
 * const adminId = await key.deriveId("admin"); // It is the same at every start.
 * ```
 */
export class VatKey {
  /** The SHA-256 of the public key, in URL-safe base64, as it stands in a URI. */
  readonly digest: string;
  /** The bytes of the key's file. */
  readonly #file: Uint8Array;

  private constructor(digest: string, file: Uint8Array) {
    this.digest = digest;
    this.#file = file;
  }

  /** Makes a new P-256 key, which is in memory only. */
  static async generate(): Promise<VatKey> {
    return await VatKey.fromPem(await generatePem());
  }

  /** Reads a P-256, RSA or Ed25519 key from unencrypted PKCS#8 in PEM. */
  static fromPem(pem: string): Promise<VatKey> {
    return VatKey.#read(new TextEncoder().encode(pem), "the key");
  }

  /** Reads a key's file. If there is none, it makes one that only its owner can read. */
  static async open(path: string): Promise<VatKey> {
    function refuse(reason: string, cause?: unknown): never {
      throw new ConfigError(`Cannot read the key ${path}: ${reason}`, { cause });
    }
    const read = (): Uint8Array | undefined =>
      readSmallFile(path, { maxSize: MAX_FILE_BYTES }, refuse);
    let file = read();
    if (file === undefined) {
      createPrivateFile(path, await generatePem());
      // Another process may have been first, and then its key counts.
      file = read() ?? refuse("it is a link to nothing");
    }
    return await VatKey.#read(file, `the key ${path}`);
  }

  static async #read(file: Uint8Array, description: string): Promise<VatKey> {
    try {
      const pem = PRIVATE_KEY_PEM.exec(new TextDecoder().decode(file));
      if (!pem) throw new Error("it is not unencrypted PKCS#8, which says BEGIN PRIVATE KEY");
      const der = decodeBase64(pem[1]).slice();
      const type = keyTypeOf(readSequence(der)[KEY_TYPE_FIELD]?.encoded ?? new Uint8Array(0));
      const secret = await crypto.subtle.importKey("pkcs8", der, type.algorithm, true, ["sign"]);
      const publicKey = await publicKeyOf(type, secret);
      const cert = toPem("CERTIFICATE", await makeCertificate(type, secret, publicKey));
      const key = new VatKey(digestOf(publicKey), file);
      identities.set(key, { key: toPem("PRIVATE KEY", der), cert });
      return key;
    } catch (cause) {
      throw new ConfigError(`Cannot read ${description}: ${messageOf(cause)}`, { cause });
    }
  }

  /** The private key as PEM, for `fromPem` to read again. */
  toPem(): string {
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(this.#file);
  }

  /**
   * Gives a secret ID that follows from the key and `name`, and so needs no storage. It depends on
   * every byte of the key's file, its line breaks included.
   */
  async deriveId(name: string): Promise<Uint8Array> {
    const hmac = { name: "HMAC", hash: "SHA-256" };
    const secret = Uint8Array.from(sha256(this.#file));
    const key = await crypto.subtle.importKey("raw", secret, hmac, false, ["sign"]);
    return new Uint8Array(await crypto.subtle.sign(hmac, key, new TextEncoder().encode(name)));
  }
}

/** Gives the key and its certificate, for TLS. */
export function identityOf(key: VatKey): TlsIdentity {
  const identity = identities.get(key);
  if (!identity) throw new ConfigError('The key must be a VatKey, or "insecure" for no TLS');
  return identity;
}

async function generatePem(): Promise<string> {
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
