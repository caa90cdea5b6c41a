// What `connectIpc()` gives for a gateway: the same client as for a node's own socket.

import { resolveOptions } from "../config/resolve.ts";
import type { ClientOptions, NodeEntry } from "../config/options.ts";
import { openGatewayServices } from "../ipc/gateway/services.ts";
import type { Services } from "../ipc/rpc/services.ts";
import { createEcho, type Echo } from "../ipc/session/echo.ts";
import { kindOf } from "../rpc/call_kind.ts";
import type { RpcClient } from "../rpc/client.ts";
import { untilStarted } from "../rpc/resend.ts";
import { assemble, type AssemblyOptions } from "./assemble.ts";

/** It has the members of `IpcClient`, which `connectIpc()` declares. */
interface GatewayIpc extends Services, AsyncDisposable {
  readonly path: string;
  readonly echo: Echo;
  readonly rpc: RpcClient;
  close(): Promise<void>;
}

/** Connects to the gateway that `options` name. */
export async function openGatewayIpc(
  options: NodeEntry & ClientOptions & Pick<AssemblyOptions, "intercept" | "signal" | "wrap">,
): Promise<GatewayIpc> {
  const { intercept, signal, wrap } = options;
  const resolved = resolveOptions(options);
  const { timeout, wait } = resolved.client;
  // This opens no connection, so there is nothing to close if the rest fails.
  const { client } = await assemble(resolved, { intercept, signal });
  const open = (): ReturnType<typeof openGatewayServices> =>
    openGatewayServices(resolved.targets[0].gateway!, { signal, timeout, wrap });
  const { session, ...services } = wait
    ? await untilStarted(open, kindOf("uptime"), wait, signal)
    : await open();
  async function close(): Promise<void> {
    await Promise.all([client.close(), session.close()]);
  }
  return {
    path: client.nodes[0].address,
    ...services,
    echo: createEcho(session),
    rpc: client,
    close,
    [Symbol.asyncDispose]: close,
  };
}
