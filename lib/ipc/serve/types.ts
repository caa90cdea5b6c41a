import type { Client } from "../../capnp/schema.ts";
import type { NodeOptions } from "../../config/options.ts";
import type { Echo } from "../session/echo.ts";

/** What an Init of our own offers. You need not handle threads or contexts. */
export interface IpcServices {
  /** Serves Echo. Without it, the text comes back as it is. */
  echo?(text: string): string | Promise<string>;
  /** Serves Rpc, which `bitcoin-cli -ipcconnect` calls. It takes and gives JSON-RPC text. */
  executeRpc?(request: string, uri: string, user: string): string | Promise<string>;
  /**
   * Gives a new client of your own Mining, from `clientOf` and bindings of schemas/mining.capnp.
   */
  makeMining?(): Client;
  /** The same for Chain, at its ordinal of May 2026. */
  makeChain?(): Client;
}

/** Where the network's data folder is, for an address that is not an absolute path. */
export type AddressOptions = Pick<NodeOptions, "datadir" | "chain" | "conf" | "flags">;

/** A socket on which our own Init is served. */
export interface IpcListener extends AsyncDisposable {
  /** The path of the socket. */
  readonly path: string;
  /** Disconnects every client, and removes the socket. */
  close(): Promise<void>;
}

/** A peer of which only Echo is used. */
export interface IpcPeer extends AsyncDisposable {
  /** Its Echo. */
  readonly echo: Echo;
  /** Disconnects. A child process is waited for, and ended after 5 seconds. */
  close(): Promise<void>;
}
