// Finds a node's socket, opens it, and says what is wrong when that fails.

import { BtcError, ConfigError, ConnectionError, errnoOf, messageOf } from "../../common/errors.ts";
import { isAbsolute, within } from "../../common/path.ts";
import { connectUnix, cwd, platform, stat } from "../../runtime/mod.ts";
import type { Socket } from "../../runtime/socket.ts";

const DEFAULT_NAME = "node.sock";

/**
 * The socket that an address means, or `undefined` for the addresses that turn IPC off. A relative
 * path is looked for in the working folder, then in the network's data folder.
 */
export function socketPath(address: string, networkDir: () => string): string | undefined {
  if (typeof address !== "string") {
    throw new ConfigError("Cannot use an IPC address that is no string");
  }
  if (address === "" || address === "0") return undefined;
  if (/^(auto|unix:?)$/.test(address)) return within(networkDir(), DEFAULT_NAME);
  const path = address.replace(/^unix:/, "");
  if (isAbsolute(path)) return path;
  if (path === address && /^[a-z]+:/.test(path)) {
    throw new ConfigError(
      `Cannot use the IPC address ${address}: give auto, unix, unix:path or a path`,
    );
  }
  // Left relative, it works even in a folder whose own path is too long for a socket.
  if (stat(path) !== undefined) return fits(within(cwd(), path)) ? within(cwd(), path) : path;
  return within(networkDir(), path);
}

const longestPath = (): number => platform() === "darwin" ? 103 : 107;
const fits = (path: string): boolean => new TextEncoder().encode(path).length <= longestPath();

export function checkLength(path: string): void {
  if (fits(path)) return;
  throw new ConfigError(
    `Cannot use the socket ${path}: its path is too long, as the limit is ${longestPath()} bytes. ` +
      "Start the node with a shorter one, such as -ipcbind=unix:/tmp/node.sock",
  );
}

function reasonOf(cause: unknown, path: string): string {
  switch (errnoOf(cause)) {
    case "ENOENT":
    case "ENOTDIR":
      return "it does not exist. Start bitcoin-node with -ipcbind=unix, and check the network";
    case "EACCES":
      return "permission denied. Run as the node's user, who alone may use it";
    case "ECONNREFUSED":
    case "ENOTSOCK":
      return stat(path)?.kind === "socket"
        ? "it is stale, as the node has stopped. Start bitcoin-node with -ipcbind=unix"
        : "it is not a socket. Give the path of node.sock";
    default:
      return messageOf(cause);
  }
}

export async function openSocket(path: string): Promise<Socket> {
  checkLength(path);
  try {
    return await connectUnix(path);
  } catch (cause) {
    if (cause instanceof BtcError) throw cause;
    throw new ConnectionError(`Cannot connect to the socket ${path}: ${reasonOf(cause, path)}`, {
      cause,
    });
  }
}
