// The ways into Level 2 that `./capnp` exports. Each loads its code at its first use, so a program
// that has no use for vats does not pay for them.

import type { Client, InterfaceType } from "../schema.ts";
import type { Address } from "../sockets.ts";
import type { Restored, RestoreOptions } from "./restore.ts";
import type { Vat, VatOptions } from "./vat.ts";

/**
 * Starts a vat, which gives each peer the capability whose ID it shows. The port 0 picks a free
 * one. A Unix socket that a killed process has left behind is replaced.
 *
 * @example
 * ```ts
 * import { clientOf, digestOf, Persistent, serveVat, VatKey } from "@btc-toolkit/btc/capnp";
 *
 * const key = await VatKey.open("vat.pem");
 * const id = await key.deriveId("admin");
 * using service = clientOf(Persistent, {});
 * await using vat = await serveVat({ path: `${Deno.cwd()}/vat.sock` }, {
 *   key,
 *   restore: (digest) => digest === digestOf(id) ? service : undefined,
 * });
 * console.log(vat.uriOf(id));
 * ```
 */
export async function serveVat(address: Address, options: VatOptions): Promise<Vat> {
  const loaded = await import("./vat.ts");
  return await loaded.serveVat(address, options);
}

/**
 * Connects to the vat of a `capnp://` URI, checks its key, and asks for the URI's capability. The
 * ID is sent only after the key has been checked. No call has been made when this fails, so every
 * error has `sent: false`.
 *
 * It fails with `ConnectionError` or `TimeoutError` if the vat is out of reach, with
 * `WrongKeyError` if another server answers, with `UnknownIdError` if the vat
 * does not know the ID, and with a `CapnpError` if the vat refuses for another reason.
 *
 * @example
 * ```ts
 * import { clientOf, Persistent, randomId, restore, serveVat } from "@btc-toolkit/btc/capnp";
 *
 * // This vat gives the same capability for every ID.
 * using service = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * const address = { path: `${Deno.cwd()}/vat.sock` };
 * await using vat = await serveVat(address, { key: "insecure", restore: () => service });
 *
 * await using restored = await restore(vat.uriOf(randomId()), Persistent);
 * console.log(await restored.client.save()); // { sturdyRef: "saved" }
 * ```
 */
export async function restore<C extends Client>(
  uri: string,
  type: InterfaceType<C, unknown>,
  options: RestoreOptions = {},
): Promise<Restored<C>> {
  const loaded = await import("./restore.ts");
  return await loaded.restore(uri, type, options);
}
