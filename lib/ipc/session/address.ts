// Opens a node's socket, and says what is wrong when that fails.

import { BtcError, ConfigError, ConnectionError, errnoOf, messageOf } from "../../common/errors.ts";
import { fitsSocketPath, longestSocketPath } from "../../config/ipc_target.ts";
import { connectUnix, stat } from "../../runtime/mod.ts";
import type { Socket } from "../../runtime/socket.ts";

/** Refuses a path that is too long for a socket. */
export function checkLength(path: string): void {
  if (fitsSocketPath(path)) return;
  const limit = longestSocketPath();
  throw new ConfigError(
    `Cannot use the socket ${path}: its path is too long, as the limit is ${limit} bytes. ` +
      "Start the node with a shorter one, such as -ipcbind=unix:/tmp/node.sock",
  );
}

function reasonOf(cause: unknown, path: string): string {
  switch (errnoOf(cause)) {
    case "ENOENT":
    case "ENOTDIR":
      return "it does not exist. Start bitcoin-node with -ipcbind=unix (bitcoin -m node -ipcbind=unix), and check the network";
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
