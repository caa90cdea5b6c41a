// From the connection flags of a command to its client.

import { resolveOptions } from "../config/resolve.ts";
import type { ResolvedOptions } from "../config/target.ts";
import { assemble, type AssemblyOptions } from "../node/assemble.ts";
import type { ConnectOptions } from "../node/connect.ts";
import type { RpcClient } from "../rpc/client.ts";
import type { Interceptor } from "../rpc/intercept.ts";

/** What the connection flags say. */
export type ConnectionFlags = ConnectOptions & { trace?: boolean };

/** Finds the nodes that the flags lead to. It reads the configuration, and opens no connection. */
export function resolveConnection(flags: ConnectionFlags): ResolvedOptions {
  return resolveOptions(flags);
}

/** The interceptors that the flags ask for. */
export async function interceptorsOf({ trace }: ConnectionFlags): Promise<Interceptor[]> {
  return trace ? [(await import("./trace.ts")).traceCall] : [];
}

/** Makes the client. A command closes it by itself when `signal` aborts. */
export async function openResolved(
  resolved: ResolvedOptions,
  flags: ConnectionFlags,
  { signal, onlyCalls }: Pick<AssemblyOptions, "signal" | "onlyCalls">,
): Promise<RpcClient> {
  const intercept = await interceptorsOf(flags);
  return (await assemble(resolved, { intercept, signal, onlyCalls, closeOnSignal: false })).client;
}

/** Makes the client that the flags lead to. */
export function openConnection(flags: ConnectionFlags, signal?: AbortSignal): Promise<RpcClient> {
  return openResolved(resolveConnection(flags), flags, { signal });
}
