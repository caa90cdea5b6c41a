import { ConfigError, messageOf } from "../../common/errors.ts";
import { readSmallFile } from "../../common/text_file.ts";
import { sha256 } from "../../runtime/mod.ts";
import type { TlsIdentity } from "../../runtime/tls_types.ts";
import { loadTls } from "./load_tls.ts";
import { createPrivateFile } from "./private_file.ts";

const MAX_FILE_BYTES = 64 * 1024;

/** What TLS needs of each key. It is kept here so that no inspection of a key shows it. */
const identities = new WeakMap<VatKey, TlsIdentity>();

/**
 * The private key of a vat. Every URI of the vat holds the digest of its public half, so a vat that
 * loses its key loses all its URIs.
 *
 * @example The same file gives the same IDs at every start
 * ```ts
 * import { VatKey } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * const key = await VatKey.open("vat.pem");
 * const reopened = await VatKey.open("vat.pem");
 * assert.deepEqual(await reopened.deriveId("admin"), await key.deriveId("admin"));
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
    // On a runtime that cannot pin a key, the error should say that, and not blame the key.
    await loadTls();
    const { readPem } = await import("./key_file.ts");
    try {
      const { digest, identity } = await readPem(new TextDecoder().decode(file));
      const key = new VatKey(digest, file);
      identities.set(key, identity);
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
  await loadTls();
  const loaded = await import("./key_file.ts");
  return await loaded.generatePem();
}
