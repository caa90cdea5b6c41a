import { AuthError } from "../../common/errors.ts";

/** What a vat answers to an ID that it does not know. The words are those of capnp-rpc. */
export const UNKNOWN_ID_REASON = "Unknown persistent service ID";

/**
 * The vat is the right one and is running, but does not know the URI's ID. The ID may have been
 * revoked. Trying again will not help.
 *
 * @example
 * ```ts
 * import { Persistent, randomId, restore, serveVat, UnknownIdError } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * const address = { path: `${Deno.cwd()}/vat.sock` };
 * await using vat = await serveVat(address, { key: "insecure", restore: () => undefined });
 * await assert.rejects(restore(vat.uriOf(randomId()), Persistent), UnknownIdError);
 * ```
 */
export class UnknownIdError extends AuthError {
  /** The name of the error's class. */
  override readonly name: string = "UnknownIdError";
}

/**
 * The server did not prove that it holds the key that the URI names. It has been sent nothing.
 *
 * @example A vat that has lost its key cannot serve its old URIs
 * ```ts
 * import * as capnp from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * const address = { path: `${Deno.cwd()}/vat.sock` };
 * const serve = async (keyFile: string) =>
 *   capnp.serveVat(address, { key: await capnp.VatKey.open(keyFile), restore: () => undefined });
 * const first = await serve("old.pem");
 * const uri = first.uriOf(capnp.randomId());
 * await first.close();
 * await using second = await serve("new.pem");
 * await assert.rejects(capnp.restore(uri, capnp.Persistent), capnp.WrongKeyError);
 * ```
 */
export class WrongKeyError extends AuthError {
  /** The name of the error's class. */
  override readonly name: string = "WrongKeyError";
}
