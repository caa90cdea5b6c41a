// A sturdy reference outlasts connections: it restores its capability again when it has broken.

import { abortable } from "../../common/async.ts";
import { BtcError } from "../../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../../common/options.ts";
import { dup, whenBroken } from "../rpc/client.ts";
import type { Client, InterfaceType } from "../schema.ts";
import { restore } from "./lazy.ts";
import type { Restored, RestoreOptions } from "./restore.ts";
import { parseUri } from "./uri.ts";

/** Options of a {@linkcode SturdyRef}. They apply to each connection that it makes. */
export type SturdyRefOptions = Omit<RestoreOptions, "signal">;

const OPTION_NAMES: OptionNames<SturdyRefOptions> = { timeout: true, limits: true, wrap: true };

/**
 * A capability by its URI. It connects at its first use, and again after the vat has restarted or
 * the connection was lost. It never repeats a call, since a call that was cut off may have run.
 *
 * @example
 * ```ts
 * import { clientOf, Persistent, randomId, serveVat, SturdyRef } from "@btc-toolkit/btc/capnp";
 *
 * // This vat gives the same capability for every ID.
 * using service = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * const address = { path: `${Deno.cwd()}/vat.sock` };
 * await using vat = await serveVat(address, { key: "insecure", restore: () => service });
 *
 * await using ref = new SturdyRef(vat.uriOf(randomId()), Persistent);
 * using client = await ref.connect(); // Call this before each use. It connects again if need be.
 * console.log(await client.save()); // { sturdyRef: "saved" }
 * ```
 */
export class SturdyRef<C extends Client> implements AsyncDisposable {
  readonly #uri: string;
  readonly #type: InterfaceType<C, unknown>;
  readonly #options: SturdyRefOptions;
  readonly #closed = new AbortController();
  /** The attempt that is under way, or the one that has succeeded and has not broken since. */
  #current: Promise<Restored<C>> | undefined;

  /** Checks the URI, and does not connect yet. */
  constructor(uri: string, type: InterfaceType<C, unknown>, options: SturdyRefOptions = {}) {
    checkOptionNames(options, OPTION_NAMES);
    parseUri(uri);
    this.#uri = uri;
    this.#type = type;
    this.#options = options;
  }

  /**
   * Gives a live client, which the caller owns. All callers share one connection. This makes at most
   * one attempt to connect, and fails as `restore` does.
   */
  async connect({ signal }: { signal?: AbortSignal } = {}): Promise<C> {
    signal?.throwIfAborted();
    this.#closed.signal.throwIfAborted();
    this.#current ??= this.#restore();
    const { client } = await abortable(this.#current, signal);
    this.#closed.signal.throwIfAborted();
    return dup(client);
  }

  /** Closes the connection, which breaks the clients that were handed out. */
  async close(): Promise<void> {
    this.#closed.abort(new BtcError("Cannot connect: the sturdy reference is closed"));
    const restored = await this.#current?.catch(() => undefined);
    await restored?.close();
  }

  /** Closes it. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #restore(): Promise<Restored<C>> {
    try {
      const options = { ...this.#options, signal: this.#closed.signal };
      const restored = await restore(this.#uri, this.#type, options);
      whenBroken(restored.client).then(() => {
        this.#current = undefined;
        return restored.close();
      });
      return restored;
    } catch (error) {
      this.#current = undefined;
      throw error;
    }
  }
}
