// The other side of the socket: an Init of our own.

import { Connection } from "../../capnp/connection.ts";
import { CapnpError } from "../../capnp/error.ts";
import { clientOf } from "../../capnp/rpc/client.ts";
import type { CallContext } from "../../capnp/rpc/server.ts";
import type { Client } from "../../capnp/schema.ts";
import { listen } from "../../capnp/sockets.ts";
import { socketTransport } from "../../capnp/transport.ts";
import { errnoOf } from "../../common/errors.ts";
import { givenEntries } from "../../config/conf.ts";
import { socketPathOf } from "../../config/ipc_target.ts";
import { Echo } from "../../generated/ipc/echo.ts";
import { Init } from "../../generated/ipc/init.ts";
import { Rpc } from "../../generated/ipc/rpc.ts";
import { connectUnix, makePrivate, remove, socketFromDescriptor, stat } from "../../runtime/mod.ts";
import { checkLength } from "../session/address.ts";
import { createThreadMap } from "../session/threads.ts";
import type { AddressOptions, IpcListener, IpcServices } from "./types.ts";

function serveEcho(echo: Required<IpcServices>["echo"]): Client {
  return clientOf(Echo, {
    destroy(): void {},
    echo: async (params) => ({ result: await echo(params.echo) }),
  });
}

function serveRpc(executeRpc: Required<IpcServices>["executeRpc"]): Client {
  return clientOf(Rpc, {
    executeRpc: async ({ request, uri, user }) => ({
      result: await executeRpc(request, uri, user),
    }),
  });
}

/** Answers a method of Init with a new capability. Without one, it refuses in Core's words. */
function offer(
  method: string,
  capability: Client | undefined,
  call: CallContext,
): { result: Client } {
  if (!capability) throw new CapnpError("unimplemented", `Method not implemented: ${method}`);
  return { result: call.defer(capability) };
}

function serveInit(services: IpcServices): Client {
  const { echo = (text) => text, executeRpc, makeMining, makeChain } = services;
  return clientOf(Init, {
    construct: () => ({ threadMap: createThreadMap() }),
    makeEcho: (_, call) => offer("makeEcho", serveEcho(echo), call),
    makeRpc: (_, call) => offer("makeRpc", executeRpc && serveRpc(executeRpc), call),
    makeMining: (_, call) => offer("makeMining", makeMining?.(), call),
    makeChain: (_, call) => offer("makeChain", makeChain?.(), call),
  });
}

/** Removes the socket that a stopped server left at `path`, and nothing else. */
async function removeStaleSocket(path: string): Promise<void> {
  if (stat(path)?.kind !== "socket") return;
  try {
    const socket = await connectUnix(path);
    socket.close();
  } catch (error) {
    if (errnoOf(error) === "ECONNREFUSED") remove(path);
  }
}

/** Serves all who connect to `address`. */
export async function serveAddress(
  address: string,
  services: IpcServices,
  options: AddressOptions,
): Promise<IpcListener> {
  const path = socketPathOf(address, givenEntries(options));
  checkLength(path);
  await removeStaleSocket(path);
  using bootstrap = serveInit(services);
  const { close } = await listen({ path }, { bootstrap });
  makePrivate(path);
  return { path, close, [Symbol.asyncDispose]: close };
}

/** Serves the one peer on an inherited socket, until it leaves. */
export async function serveDescriptor(descriptor: number, services: IpcServices): Promise<void> {
  using bootstrap = serveInit(services);
  const transport = socketTransport(await socketFromDescriptor(descriptor));
  const connection = new Connection(transport, { bootstrap });
  await connection.closed;
}
