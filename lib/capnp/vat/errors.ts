import { AuthError } from "../../common/errors.ts";

/** What a vat answers to an ID that it does not know. The words are those of capnp-rpc. */
export const UNKNOWN_ID_REASON = "Unknown persistent service ID";

/**
 * The vat is the right one and is running, but does not know the URI's ID. The ID may have been
 * revoked. Trying again will not help.
 *
 * @example
 * ```ts
 * import { AnyCapability, readCapFile, restore, UnknownIdError } from "@btc-toolkit/btc/capnp";
 *
 * try {
 *   await using restored = await restore(readCapFile("counter.cap"), AnyCapability);
 * } catch (error) {
 *   if (error instanceof UnknownIdError) console.error("Ask for a new URI");
 * }
 * ```
 */
export class UnknownIdError extends AuthError {
  /** The name of the error's class. */
  override readonly name: string = "UnknownIdError";
}

/**
 * The server did not prove that it holds the key that the URI names. It has been sent nothing.
 *
 * @example
 * ```ts
 * import { AnyCapability, readCapFile, restore, WrongKeyError } from "@btc-toolkit/btc/capnp";
 *
 * try {
 *   await using restored = await restore(readCapFile("counter.cap"), AnyCapability);
 * } catch (error) {
 *   if (error instanceof WrongKeyError) console.error("Another server is at that address");
 * }
 * ```
 */
export class WrongKeyError extends AuthError {
  /** The name of the error's class. */
  override readonly name: string = "WrongKeyError";
}
