// From the connection flags of a command to its IPC client.

import { tracing } from "../ipc/session/trace.ts";
import { type IpcClient, openIpc } from "../node/connect_ipc.ts";
import { type ConnectionFlags, interceptorsOf } from "./connection.ts";
import { warn } from "./output.ts";

/** What is printed of the socket's messages: nothing, their names, or their values too. */
export interface MessageTrace {
  messages?: "names" | "values";
}

/** Connects to the socket that the flags lead to. */
export async function openIpcConnection(
  flags: ConnectionFlags,
  signal: AbortSignal | undefined,
  { messages }: MessageTrace = {},
): Promise<IpcClient> {
  return await openIpc(flags.ipc, {
    ...flags,
    signal,
    closeOnSignal: false,
    intercept: await interceptorsOf(flags),
    trace: undefined,
    wrap: messages && tracing(warn, { values: messages === "values" }),
  });
}
