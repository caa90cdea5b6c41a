// From options to a client on a node's socket.

import { ConfigError } from "../common/errors.ts";
import { folderOf } from "../common/path.ts";
import { findLocalNode } from "../config/local_node.ts";
import { givenEntries, type NodeOptions, type Settings } from "../config/settings.ts";
import { IpcTransport, type IpcTransportOptions } from "../ipc/rpc/transport.ts";
import { socketPath } from "../ipc/session/address.ts";
import { type ClientOptions, RpcClient } from "../rpc/client.ts";
import { HttpTransport } from "../rpc/http/transport.ts";
import { untilStarted } from "../rpc/startup.ts";
import { realPath } from "../runtime/mod.ts";
import { setRoutes } from "../sources/registry.ts";

/** The socket that `address` means under these options, unless it turns IPC off. */
export function locate(
  address: string,
  options: NodeOptions,
  settings: Settings | undefined,
): string | undefined {
  return socketPath(
    address,
    () => (settings?.local ?? findLocalNode(givenEntries(options))).networkDir,
  );
}

/**
 * HTTP may be used only if it was given too, or the socket lies in the data folder that was found.
 */
function allowsHttp(path: string, { httpGiven, local }: Settings): boolean {
  const isHome = (folder: string): boolean => {
    try {
      return folderOf(path).slice(0, -1) === folder ||
        realPath(folderOf(path)) === realPath(folder);
    } catch {
      return false;
    }
  };
  return httpGiven || (local !== undefined && (isHome(local.networkDir) || isHome(local.dataDir)));
}

export interface RouteOptions
  extends NodeOptions, Pick<IpcTransportOptions, "wrap" | "closeOnSignal"> {
  signal?: AbortSignal;
}

/** Connects to the socket at `path`. One that `isOptional` is not waited for. */
export async function openRoute(
  path: string | undefined,
  options: RouteOptions,
  settings: Settings | undefined,
  calling: ClientOptions,
  isOptional = false,
): Promise<{ client: RpcClient; transport: IpcTransport }> {
  if (path === undefined) throw new ConfigError("Cannot connect: that address turns IPC off");
  const { signal, wrap, closeOnSignal } = options;
  const http = settings && allowsHttp(path, settings)
    ? new HttpTransport(settings.endpoint, settings.login, options)
    : undefined;
  const user = settings?.config.text("rpcuser");
  const transport = new IpcTransport(path, {
    http,
    user,
    wrap,
    closeOnSignal,
    timeout: calling.timeout,
  });
  try {
    const open = (): ReturnType<IpcTransport["link"]> => transport.link(signal);
    const { rpc } =
      await (calling.wait && !isOptional ? untilStarted(open, calling.wait, signal) : open());
    // Without Rpc, each call may take another way, so there is nothing to gain from joining them.
    const client = new RpcClient(transport, rpc ? calling : { ...calling, join: false });
    setRoutes(client, { ipc: transport });
    return { client, transport };
  } catch (error) {
    await transport.close();
    throw error;
  }
}
