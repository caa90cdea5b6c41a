// Opens a node's socket, and says what is wrong when that fails.

import { type CallOptions, sleep } from "../../common/async.ts";
import { BtcError, ConfigError, ConnectionError, errnoOf, messageOf } from "../../common/errors.ts";
import { fitsSocketPath, longestSocketPath } from "../../config/ipc_target.ts";
import { connectUnix, stat } from "../../runtime/mod.ts";
import type { Socket } from "../../runtime/socket.ts";

/** How long a connect is tried again while the node's queue of new clients is full. */
const QUEUE_FULL_MS = 10_000;
const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 250;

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
    case "EAGAIN":
      return "its queue of new clients stays full, as the node does not accept them";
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

/**
 * Connects to the socket at `path`. Core lets only five clients wait to be accepted, and the system
 * refuses any more with EAGAIN, so that refusal is tried again.
 */
export async function openSocket(
  path: string,
  { signal, timeout }: CallOptions = {},
): Promise<Socket> {
  checkLength(path);
  const deadline = performance.now() + Math.min(timeout || Infinity, QUEUE_FULL_MS);
  let pause = FIRST_PAUSE_MS;
  while (true) {
    try {
      return await connectUnix(path);
    } catch (cause) {
      if (cause instanceof BtcError) throw cause;
      if (errnoOf(cause) !== "EAGAIN" || performance.now() >= deadline) {
        const message = `Cannot connect to the socket ${path}: ${reasonOf(cause, path)}`;
        throw new ConnectionError(message, { cause });
      }
    }
    // Clients that were refused together must not all come back together.
    await sleep(Math.random() * pause, signal);
    pause = Math.min(2 * pause, LONGEST_PAUSE_MS);
  }
}
