// Turns an IPC address into the path of a socket, and decides whether HTTP may be used beside it.

import { ConfigError } from "../common/errors.ts";
import { folderOf, isAbsolute, within } from "../common/path.ts";
import { cwd, platform, realPath, stat } from "../runtime/mod.ts";
import type { Entry } from "./conf.ts";
import { findLocalNode } from "./local_node.ts";
import type { HttpTarget, IpcTarget } from "./target.ts";
import { isGatewayUri } from "./url.ts";

const DEFAULT_SOCKET_NAME = "node.sock";

/** The bytes that the path of a socket may have on this system. */
export function longestSocketPath(): number {
  return platform() === "darwin" ? 103 : 107;
}

/** Whether the system can open a socket at this path. */
export function fitsSocketPath(path: string): boolean {
  return new TextEncoder().encode(path).length <= longestSocketPath();
}

/** Whether an address is one of those that mean "use HTTP". */
export function turnsIpcOff(address: string): boolean {
  return address === "" || address === "0";
}

/**
 * The socket that an address means. A relative path is looked for in the working folder, and then
 * in the network's data folder, which `given` leads to unless `networkDir` names it.
 */
export function socketPathOf(
  address: string,
  given: readonly Entry[],
  networkDir?: string,
): string {
  if (typeof address !== "string") {
    throw new ConfigError("Cannot use an IPC address that is no string");
  }
  if (turnsIpcOff(address)) throw new ConfigError("Cannot use that address: it turns IPC off");
  if (isGatewayUri(address)) throw new ConfigError("Cannot use a gateway's URI as a socket");
  const inNetworkDir = (name: string): string =>
    within(networkDir ?? findLocalNode(given).networkDir, name);
  if (/^(auto|unix:?)$/.test(address)) return inNetworkDir(DEFAULT_SOCKET_NAME);

  const path = address.replace(/^unix:/, "");
  if (isAbsolute(path)) return path;
  if (path === address && /^[a-z]+:/.test(path)) {
    throw new ConfigError(
      `Cannot use the IPC address ${address}: give auto, unix, unix:path or a path`,
    );
  }
  if (stat(path) === undefined) return inNetworkDir(path);
  // A relative path still works in a folder whose own path is too long for a socket.
  const absolute = within(cwd(), path);
  return fitsSocketPath(absolute) ? absolute : path;
}

function liesIn(path: string, folder: string): boolean {
  if (folderOf(path).slice(0, -1) === folder) return true;
  try {
    return realPath(folderOf(path)) === realPath(folder);
  } catch {
    return false;
  }
}

/** HTTP may be used only if the caller named it too, or the socket lies in its node's folder. */
function isSameNode(path: string, { origin, local }: HttpTarget): boolean {
  if (origin !== "found") return true;
  return local !== undefined && (liesIn(path, local.networkDir) || liesIn(path, local.dataDir));
}

/** The socket at `address`. `http` is what the same options say of the node's HTTP server. */
export function resolveIpcTarget(
  address: string,
  given: readonly Entry[],
  http: HttpTarget | undefined,
): IpcTarget {
  const path = socketPathOf(address, given, http?.local?.networkDir);
  return {
    path,
    isOptional: address === "auto",
    user: http?.config.text("rpcuser"),
    fallback: http && isSameNode(path, http) ? http : undefined,
  };
}
