// Peers that are not a full node: our own servers, and child processes. ./serve.ts does the work.

import type { Client } from "../../capnp/schema.ts";
import type { CallOptions } from "../../common/async.ts";
import { ConfigError } from "../../common/errors.ts";
import type { NodeOptions } from "../../config/options.ts";
import type { Echo } from "../session/echo.ts";

/** What an Init of our own offers. Threads and contexts are seen to. */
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

/** Serves an Init of our own on an address as `connectIpc` takes it. Only our user may connect. */
export async function listenIpc(
  address: string,
  services: IpcServices = {},
  options: AddressOptions = {},
): Promise<IpcListener> {
  return await (await import("./serve.ts")).listenOn(address, services, options);
}

/** Connects to an Init that need not be a node's, such as that of {@linkcode listenIpc}. */
export async function connectIpcPeer(
  address: string,
  options: AddressOptions & CallOptions = {},
): Promise<IpcPeer> {
  return await (await import("./serve.ts")).connectPeer(address, options);
}

/**
 * Starts a program with `-ipcfd`, and talks to it over that socket. A `bitcoin-node` started so
 * has no chain and aborts when asked for Mining: to own a node, use `startRegtest` or `-ipcbind`.
 */
export async function spawnIpc(
  command: string,
  args: readonly string[] = [],
  options: CallOptions = {},
): Promise<IpcPeer & { pid: number }> {
  return await (await import("./serve.ts")).spawnPeer(command, args, options);
}

/**
 * Is the child of {@linkcode spawnIpc}: if `args` hold `-ipcfd N`, serves the parent until it
 * leaves and gives `true`. Otherwise it gives `false` at once.
 */
export async function serveParent(
  args: readonly string[],
  services: IpcServices = {},
): Promise<boolean> {
  const at = args.indexOf("-ipcfd");
  if (at < 0) return false;
  if (!/^\d{1,9}$/.test(args[at + 1])) {
    throw new ConfigError("-ipcfd needs the number of a descriptor");
  }
  await (await import("./serve.ts")).serveDescriptor(Number(args[at + 1]), services);
  return true;
}
