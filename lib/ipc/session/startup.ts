// A fragile node aborts on a call that comes before it has loaded its chain, and offers no harmless
// way to ask. So this asks its log, else its JSON-RPC port, else goes by the socket's age.

import { sleep } from "../../common/async.ts";
import { ConnectionError, RpcError, TimeoutError } from "../../common/errors.ts";
import { folderOf, within } from "../../common/path.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { isPermitted, readTail, stat } from "../../runtime/mod.ts";
import type { Session } from "./session.ts";

const LOG_TAIL = 2 ** 20;
const MILESTONE = /(init message: Done loading)|Bitcoin \w+ version v|Shutdown:? [Ii]n progress/g;
const SETTLED_MS = 3000;
const POLL_MS = 50;

/** Whether the log of this run says that the node is up. `undefined` if there is no such log. */
function askLog(path: string): boolean | undefined {
  try {
    const log = within(folderOf(path), "debug.log");
    if (!isPermitted("read", log) || !(stat(log)!.modified >= stat(path)!.modified)) {
      return undefined;
    }
    const text = new TextDecoder().decode(readTail(log, LOG_TAIL));
    const last = [...text.matchAll(MILESTONE)].at(-1);
    return last && last[1] !== undefined;
  } catch {
    return undefined;
  }
}

async function askHttp(
  http: RpcClient | undefined,
  signal: AbortSignal | undefined,
): Promise<boolean | undefined> {
  try {
    return http &&
      await http.call("getblockcount", [], { signal, timeout: SETTLED_MS }) !== undefined;
  } catch (error) {
    return error instanceof RpcError ? error.sent : undefined;
  }
}

export async function untilLoaded(
  session: Session,
  path: string,
  http: RpcClient | undefined,
  { signal, timeout }: { signal?: AbortSignal; timeout?: number },
): Promise<void> {
  for (const start = Date.now();; await sleep(POLL_MS, signal)) {
    const bound = Math.min(stat(path)?.modified ?? start, start);
    if (askLog(path) ?? await askHttp(http, signal) ?? Date.now() - bound >= SETTLED_MS) return;
    if (!session.isOpen) throw new ConnectionError("Cannot use the socket: the node has stopped");
    if (timeout && Date.now() - start > timeout) {
      throw new TimeoutError(`The node was still starting after ${timeout} ms`);
    }
  }
}
