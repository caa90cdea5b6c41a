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
 * import { clientOf, digestOf, Persistent, randomId, serveVat, VatKey } from "@btc-toolkit/btc/capnp";
 *
 * const id = randomId();
 * using service = clientOf(Persistent, {});
 * await using vat = await serveVat({ port: 7000 }, {
 *   key: await VatKey.open("vat.pem"),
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
 * import { Persistent, readCapFile, restore } from "@btc-toolkit/btc/capnp";
 *
 * await using restored = await restore(readCapFile("counter.cap"), Persistent);
 * const { sturdyRef } = await restored.client.save();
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
