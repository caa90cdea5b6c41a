import { ConnectionError, ForbiddenError } from "../common/errors.ts";
import { clientOptions } from "../config/client_options.ts";
import {
  type NodeOptions,
  resolveSettings,
  type Settings,
  settingsBeside,
} from "../config/settings.ts";
import { type ClientOptions, RpcClient } from "../rpc/client.ts";
import { HttpTransport } from "../rpc/http/transport.ts";

/** Options of {@linkcode connect}. */
export interface ConnectOptions extends NodeOptions, ClientOptions {
  /** The node's IPC socket: a path, `unix`, `unix:path`, or `auto` to use HTTP if it is absent. */
  ipc?: string;
  /** With `ipc`: see the option of the same name of `connectIpc`. */
  closeOnSignal?: boolean;
  /** Ends the wait for the node. It does not apply to later calls. */
  signal?: AbortSignal;
}

/** What `options` lead to. With a socket, that may be nothing. */
export function settingsOf(options: ConnectOptions): Settings | undefined {
  return options.ipc ? settingsBeside(options) : resolveSettings(options);
}

/**
 * The IPC address that was asked for. As in bitcoin-cli, `auto` gives way to a named host or port.
 */
export function ipcAddress(
  { ipc }: ConnectOptions,
  settings: Settings | undefined,
): string | undefined {
  const address = ipc ?? settings?.config.text("ipcconnect");
  return !address || address === "0" || (address === "auto" && settings?.httpGiven)
    ? undefined
    : address;
}

/** Makes the client. A socket is opened now, and HTTP at the first call. */
export async function open(
  options: ConnectOptions,
  settings: Settings | undefined,
): Promise<RpcClient> {
  const calling = clientOptions(options, settings?.config);
  const address = ipcAddress(options, settings);
  if (address !== undefined) {
    const { locate, openRoute } = await import("./ipc_route.ts");
    const isOptional = address === "auto";
    try {
      const path = locate(address, options, settings);
      const { client } = await openRoute(path, options, settings, calling, isOptional);
      return client;
    } catch (error) {
      if (!(isOptional && error instanceof ConnectionError)) throw error;
    }
  }
  const { endpoint, login } = settings ?? resolveSettings(options);
  return new RpcClient(new HttpTransport(endpoint, login, options), calling);
}

/**
 * Gives a client of a node, which is found as bitcoin-cli finds it unless `options` say otherwise.
 * HTTP connects at the first call; with `wait`, this returns once the node answers.
 */
export async function connect(options: ConnectOptions = {}): Promise<RpcClient> {
  const { signal } = options;
  signal?.throwIfAborted();
  const settings = settingsOf(options);
  const client = await open(options, settings);
  try {
    if (clientOptions(options, settings?.config).wait) {
      await client.call("getblockcount", [], { signal });
    }
  } catch (error) {
    if (error instanceof ForbiddenError) return client;
    await client.close();
    throw error;
  }
  return client;
}
