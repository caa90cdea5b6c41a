// Peers that are not a full node: our own servers, and child processes. The code that does the
// work is loaded at the first call, so that a program without IPC does not pay for it.

import type { CallOptions } from "../../common/async.ts";
import { ConfigError } from "../../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../../common/options.ts";
import type { AddressOptions, IpcListener, IpcPeer, IpcServices } from "./types.ts";

const ADDRESS_NAMES: OptionNames<AddressOptions> = {
  datadir: true,
  chain: true,
  conf: true,
  flags: true,
};
const CALL_NAMES: OptionNames<CallOptions> = { signal: true, timeout: true };

/**
 * Serves an Init of our own on an address as `connectIpc` takes it. Only our user may connect.
 *
 * @example
 * ```ts
 * import { connectIpcPeer, listenIpc } from "@btc-toolkit/btc";
 *
 * const services = { echo: (text: string) => text.toUpperCase() };
 * await using listener = await listenIpc("own.sock", services, { datadir: "." });
 * await using peer = await connectIpcPeer(listener.path, { datadir: "." });
 * console.log(await peer.echo.echo("hello")); // HELLO
 * ```
 */
export async function listenIpc(
  address: string,
  services: IpcServices = {},
  options: AddressOptions = {},
): Promise<IpcListener> {
  checkOptionNames(options, ADDRESS_NAMES);
  const { serveAddress } = await import("./server.ts");
  return await serveAddress(address, services, options);
}

/**
 * Connects to an Init that need not be a node's, such as that of {@linkcode listenIpc}.
 *
 * @example
 * ```ts
 * import { connectIpcPeer, listenIpc } from "@btc-toolkit/btc";
 *
 * await using listener = await listenIpc("own.sock", {}, { datadir: "." });
 * await using peer = await connectIpcPeer(listener.path, { datadir: ".", timeout: 30_000 });
 * console.log(await peer.echo.echo("hello")); // hello
 * ```
 */
export async function connectIpcPeer(
  address: string,
  options: AddressOptions & CallOptions = {},
): Promise<IpcPeer> {
  checkOptionNames(options, { ...ADDRESS_NAMES, ...CALL_NAMES });
  const { connectPeer } = await import("./client.ts");
  return await connectPeer(address, options);
}

/**
 * Starts a program with `-ipcfd`, and talks to it over that socket. A `bitcoin-node` started so
 * has no chain and aborts when asked for Mining: to own a node, use `startRegtest` or `-ipcbind`.
 *
 * @example A program that starts itself as its own child
 * ```ts
 * import { serveParent, spawnIpc } from "@btc-toolkit/btc";
 *
 * const isChild = await serveParent(Deno.args, { echo: (text) => text.toUpperCase() });
 * if (!isChild) {
 *   await using child = await spawnIpc(Deno.execPath(), ["run", "-A", import.meta.url]);
 *   console.log(await child.echo.echo("hello")); // HELLO
 * }
 * ```
 */
export async function spawnIpc(
  command: string,
  args: readonly string[] = [],
  options: CallOptions = {},
): Promise<IpcPeer & { pid: number }> {
  checkOptionNames(options, CALL_NAMES);
  const { spawnPeer } = await import("./client.ts");
  return await spawnPeer(command, args, options);
}

/**
 * Makes this program the child of {@linkcode spawnIpc}. If `args` hold `-ipcfd N`, it serves the
 * parent until that leaves, and then gives `true`. Otherwise it gives `false` at once.
 *
 * @example
 * ```ts
 * import { serveParent } from "@btc-toolkit/btc";
 *
 * const hasServed = await serveParent(Deno.args, { echo: (text) => text.toUpperCase() });
 * if (!hasServed) console.log("Start this program with spawnIpc");
 * ```
 */
export async function serveParent(
  args: readonly string[],
  services: IpcServices = {},
): Promise<boolean> {
  const flagIndex = args.indexOf("-ipcfd");
  if (flagIndex < 0) return false;
  const descriptor = args[flagIndex + 1];
  if (!/^\d{1,9}$/.test(descriptor)) {
    throw new ConfigError("-ipcfd needs the number of a descriptor");
  }
  const { serveDescriptor } = await import("./server.ts");
  await serveDescriptor(Number(descriptor), services);
  return true;
}
