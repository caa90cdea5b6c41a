// A fragile node aborts on a call that comes before it has loaded its chain, and its socket offers
// no harmless way to ask. So we ask its log, else its JSON-RPC port, else go by the socket's age.

import { type CallOptions, sleep } from "../../common/async.ts";
import { ConnectionError, RpcError, TimeoutError } from "../../common/errors.ts";
import { folderOf, within } from "../../common/path.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { isPermitted, readTail, stat } from "../../runtime/mod.ts";
import type { Session } from "./session.ts";

const LOG_TAIL_BYTES = 2 ** 20;
const LOADED_LINE = "init message: Done loading";
/** The lines with which a node says that it starts, that it has loaded, and that it stops. */
const MILESTONES = /Bitcoin \w+ version v|init message: Done loading|Shutdown:? [Ii]n progress/g;
/** With nothing else to go by, a node whose socket is this old is taken to have loaded. */
const ASSUME_LOADED_MS = 3000;
const HTTP_TIMEOUT_MS = 3000;
const POLL_MS = 50;

/** Whether the log of this run says that the node is up. `undefined` if there is no such log. */
function askLog(socketPath: string): boolean | undefined {
  const logPath = within(folderOf(socketPath), "debug.log");
  try {
    if (!isPermitted("read", logPath)) return undefined;
    const loggedAt = stat(logPath)?.modified;
    const boundAt = stat(socketPath)?.modified;
    // A log that is older than the socket is that of an earlier run.
    if (loggedAt === undefined || boundAt === undefined || loggedAt < boundAt) return undefined;
    const text = new TextDecoder().decode(readTail(logPath, LOG_TAIL_BYTES));
    const lastMilestone = text.match(MILESTONES)?.at(-1);
    return lastMilestone === undefined ? undefined : lastMilestone === LOADED_LINE;
  } catch {
    return undefined;
  }
}

/** Whether the JSON-RPC port says that the node is up. `undefined` if it gives no answer. */
async function askHttp(
  http: RpcClient | undefined,
  signal: AbortSignal | undefined,
): Promise<boolean | undefined> {
  if (http === undefined) return undefined;
  try {
    await http.call("getblockcount", [], { signal, timeout: HTTP_TIMEOUT_MS });
    return true;
  } catch (error) {
    return error instanceof RpcError ? error.code !== RpcErrorCode.InWarmup : undefined;
  }
}

/** Waits until the node whose socket is at `path` can safely be called. */
export async function untilLoaded(
  session: Session,
  path: string,
  http: RpcClient | undefined,
  { signal, timeout }: CallOptions,
): Promise<void> {
  const startedAt = Date.now();
  const isSocketOld = (): boolean => {
    const boundAt = Math.min(stat(path)?.modified ?? startedAt, startedAt);
    return Date.now() - boundAt >= ASSUME_LOADED_MS;
  };
  while (true) {
    const isLoaded = askLog(path) ?? await askHttp(http, signal) ?? isSocketOld();
    if (isLoaded) return;
    if (!session.isOpen) throw new ConnectionError("Cannot use the socket: the node has stopped");
    if (timeout && Date.now() - startedAt > timeout) {
      throw new TimeoutError(`The node was still starting after ${timeout} ms`);
    }
    await sleep(POLL_MS, signal);
  }
}
