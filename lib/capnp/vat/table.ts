// A ready-made restorer, for IDs that are kept in memory and for IDs that are stored in a folder.

import { ConfigError } from "../../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../../common/options.ts";
import { BaseClient } from "../rpc/base_client.ts";
import { dup, toClient } from "../rpc/client.ts";
import type { Hook } from "../rpc/hooks.ts";
import { AnyCapability, type Client } from "../schema.ts";
import { digestOf, randomId } from "./ids.ts";
import type { RestoreContext, Restorer } from "./restorer.ts";

/** Where a {@linkcode RestorerTable} stores IDs, and how it makes their objects. */
export interface StoreOptions<Data> {
  /** The folder. It is made when the first ID is stored, and only its owner can open it. */
  folder: string;
  /**
   * Makes the object of a stored ID from what `store` was given. The table takes over the client.
   * All peers share that object, and it is made anew only after the last of them has let go.
   */
  load: (data: Data, id: Uint8Array) => Client | PromiseLike<Client>;
}

const STORE_OPTION_NAMES: OptionNames<StoreOptions<unknown>> = { folder: true, load: true };

/** The objects that nobody holds are forgotten when the table has at least this many. */
const MIN_SWEEP_SIZE = 64;

/**
 * The capabilities of a vat, by their IDs. It keeps only the digest of each ID.
 *
 * @example
 * ```ts
 * import { clientOf, Persistent, randomId, RestorerTable, serveVat } from "@btc-toolkit/btc/capnp";
 *
 * using service = clientOf(Persistent, {});
 * using table = new RestorerTable();
 * const id = randomId();
 * table.add(id, service);
 * const address = { path: `${Deno.cwd()}/vat.sock` };
 * await using vat = await serveVat(address, { key: "insecure", restore: table.restore });
 * console.log(vat.uriOf(id));
 * ```
 */
export class RestorerTable<Data = unknown> implements Disposable {
  readonly #store: StoreOptions<Data> | undefined;
  readonly #added = new Map<string, Client>();
  /** The objects of stored IDs. The table holds no reference to them, so some may have ended. */
  readonly #loaded = new Map<string, Hook>();
  /** Each load that is under way. It settles once its object is in `#loaded`, or it has failed. */
  readonly #loading = new Map<string, Promise<unknown>>();
  #sweepSize = MIN_SWEEP_SIZE;

  /** Without `store`, the table keeps IDs only in memory. */
  constructor(store?: StoreOptions<Data>) {
    if (store) checkOptionNames(store, STORE_OPTION_NAMES);
    if (store && (typeof store.folder !== "string" || typeof store.load !== "function")) {
      throw new ConfigError("A store needs a path as `folder` and a function as `load`");
    }
    this.#store = store;
  }

  /** The restorer to give to `serveVat`. */
  readonly restore: Restorer = (digest, context) =>
    this.#added.get(digest) ?? this.#restoreStored(digest, context);

  /** Makes `id` restore `client`, until the process ends. The client stays the caller's. */
  add(id: Uint8Array, client: Client): void {
    const digest = digestOf(id);
    const replaced = this.#added.get(digest);
    this.#added.set(digest, dup(client));
    replaced?.[Symbol.dispose]();
  }

  /** Makes a random ID that outlasts the process. `data` is JSON, and is what `load` will get. */
  async store(data: Data): Promise<Uint8Array> {
    if (!this.#store) throw new ConfigError("Cannot store an ID: the table was given no folder");
    const { writeIdFile } = await import("./id_files.ts");
    const id = randomId();
    writeIdFile(this.#store.folder, digestOf(id), data);
    return id;
  }

  /**
   * Removes an ID, given as itself or as its digest, and tells whether it was there. The
   * capabilities that peers have already restored with it go on working.
   */
  async remove(id: Uint8Array | string): Promise<boolean> {
    const digest = typeof id === "string" ? id : digestOf(id);
    this.#added.get(digest)?.[Symbol.dispose]();
    const wasAdded = this.#added.delete(digest);
    if (!this.#store) return wasAdded;
    const { removeIdFile } = await import("./id_files.ts");
    return removeIdFile(this.#store.folder, digest) || wasAdded;
  }

  /** Lets go of the clients that were added. Stored IDs stay in their folder. */
  [Symbol.dispose](): void {
    for (const client of this.#added.values()) client[Symbol.dispose]();
    this.#added.clear();
  }

  async #restoreStored(digest: string, context: RestoreContext): Promise<Client | undefined> {
    if (!this.#store) return undefined;
    const { readIdFile } = await import("./id_files.ts");
    while (this.#loading.has(digest)) await this.#loading.get(digest);
    // The file is read even for a loaded object, since another process may have removed it.
    const file = readIdFile(this.#store.folder, digest);
    if (!file) return undefined;
    const known = this.#loaded.get(digest);
    if (known?.isAlive) return context.defer(toClient(known.hold(), AnyCapability) as Client);

    const loading = Promise.withResolvers<void>();
    this.#loading.set(digest, loading.promise);
    try {
      const client = context.defer(await this.#store.load(file.data as Data, context.id));
      this.#remember(digest, client);
      return client;
    } finally {
      this.#loading.delete(digest);
      loading.resolve();
    }
  }

  #remember(digest: string, client: Client): void {
    const hook = BaseClient.hookOf(client);
    this.#loaded.set(digest, hook);
    hook.release();
    if (this.#loaded.size < this.#sweepSize) return;
    for (const [key, { isAlive }] of this.#loaded) {
      if (!isAlive) this.#loaded.delete(key);
    }
    this.#sweepSize = Math.max(MIN_SWEEP_SIZE, this.#loaded.size * 2);
  }
}
