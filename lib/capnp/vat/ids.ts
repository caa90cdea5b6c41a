// An ID is the secret in a URI. A vat keeps only digests, so its tables and files give none away.

import { sha256 } from "../../runtime/mod.ts";
import { encodeBase64Url } from "./base64url.ts";

const RANDOM_ID_BYTES = 20;

/**
 * Makes an ID of 20 bytes that nobody can guess.
 *
 * @example
 * ```ts
 * import { digestOf, randomId } from "@btc-toolkit/btc/capnp";
 *
 * const id = randomId(); // This goes into the URI.
 * const owners = new Map([[digestOf(id), "alice"]]); // This is all that the vat keeps.
 * console.log(owners.get(digestOf(id))); // alice
 * ```
 */
export function randomId(): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(RANDOM_ID_BYTES));
}

/**
 * Gives the SHA-256 of an ID as 43 characters of URL-safe base64. A restorer is handed this in place
 * of the ID. It is safe as a file's name.
 *
 * @example
 * ```ts
 * import { digestOf } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * assert.equal(digestOf(new Uint8Array(0)), "47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU");
 * ```
 */
export function digestOf(id: Uint8Array): string {
  return encodeBase64Url(sha256(id));
}
