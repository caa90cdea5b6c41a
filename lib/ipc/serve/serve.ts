// The other side of the socket, and processes that talk over one that they share.

import { Connection } from "../../capnp/connection.ts";
import { CapnpError } from "../../capnp/error.ts";
import { clientOf } from "../../capnp/rpc/client.ts";
import type { Client } from "../../capnp/schema.ts";
import { listen } from "../../capnp/sockets.ts";
import { socketTransport } from "../../capnp/transport.ts";
import type { CallOptions } from "../../common/async.ts";
import { ConfigError, errnoOf } from "../../common/errors.ts";
import { givenEntries } from "../../config/conf.ts";
import { socketPathOf } from "../../config/ipc_target.ts";
import { Echo } from "../../generated/ipc/echo.ts";
import { Init } from "../../generated/ipc/init.ts";
import { Rpc } from "../../generated/ipc/rpc.ts";
import {
  connectUnix,
  makePrivate,
  remove,
  socketFromDescriptor,
  spawnWithSocket,
  stat,
} from "../../runtime/mod.ts";
import { checkLength, openSocket } from "../session/address.ts";
import { createEcho } from "../session/echo.ts";
import { openSession } from "../session/link.ts";
import type { Session } from "../session/session.ts";
import { createThreadMap } from "../session/threads.ts";
import type { AddressOptions, IpcListener, IpcPeer, IpcServices } from "./peers.ts";

/** The descriptor that a child finds its socket at. */
const CHILD_DESCRIPTOR = 3;

function initOf({ echo = (text) => text, executeRpc, makeMining, makeChain }: IpcServices): Client {
  const offer =
    (name: string, make: (() => Client) | undefined) =>
    (_: unknown, call: { defer(client: Client): Client }) => {
      if (!make) throw new CapnpError("unimplemented", `Method not implemented: ${name}`);
      return { result: call.defer(make()) };
    };
  return clientOf(Init, {
    construct: () => ({ threadMap: createThreadMap() }),
    makeEcho: offer(
      "makeEcho",
      () =>
        clientOf(Echo, {
          destroy() {},
          echo: async (params) => ({ result: await echo(params.echo) }),
        }),
    ),
    makeRpc: offer(
      "makeRpc",
      executeRpc && (() =>
        clientOf(Rpc, {
          executeRpc: async ({ request, uri, user }) => ({
            result: await executeRpc(request, uri, user),
          }),
        })),
    ),
    makeMining: offer("makeMining", makeMining),
    makeChain: offer("makeChain", makeChain),
  });
}

/** Removes what a stopped server left at `path`, and nothing else. */
async function clearStale(path: string): Promise<void> {
  if (stat(path)?.kind !== "socket") return;
  try {
    (await connectUnix(path)).close();
  } catch (error) {
    if (errnoOf(error) === "ECONNREFUSED") remove(path);
  }
}

export async function listenOn(
  address: string,
  services: IpcServices,
  options: AddressOptions,
): Promise<IpcListener> {
  const path = socketPathOf(address, givenEntries(options));
  checkLength(path);
  await clearStale(path);
  using bootstrap = initOf(services);
  const { close } = await listen({ path }, { bootstrap });
  makePrivate(path);
  return { path, close, [Symbol.asyncDispose]: close };
}

export async function serveDescriptor(descriptor: number, services: IpcServices): Promise<void> {
  using bootstrap = initOf(services);
  await new Connection(socketTransport(await socketFromDescriptor(descriptor)), { bootstrap })
    .closed;
}

function peerOf(session: Session, after: () => Promise<unknown>): IpcPeer {
  const close = async (): Promise<void> => void await session.close().then(after);
  return { echo: createEcho(session), close, [Symbol.asyncDispose]: close };
}

export async function connectPeer(
  address: string,
  options: AddressOptions & CallOptions,
): Promise<IpcPeer> {
  const path = socketPathOf(address, givenEntries(options));
  return peerOf(await openSession(await openSocket(path), path, options), () => Promise.resolve());
}

export async function spawnPeer(
  command: string,
  args: readonly string[],
  options: CallOptions,
): Promise<IpcPeer & { pid: number }> {
  const child = await spawnWithSocket(command, [...args, "-ipcfd", `${CHILD_DESCRIPTOR}`]).catch(
    (cause) => {
      if (errnoOf(cause) !== "ENOENT") throw cause;
      throw new ConfigError(`Cannot find the program ${command}`, { cause });
    },
  );
  // A child ends by itself when its socket closes. One that does not is not left behind.
  const reap = async (): Promise<void> => {
    const timer = setTimeout(() => child.kill("SIGKILL"), 5000);
    await child.exited.finally(() => clearTimeout(timer));
  };
  try {
    return {
      ...peerOf(await openSession(child.socket, `of ${command}`, options), reap),
      pid: child.pid,
    };
  } catch (error) {
    await reap();
    throw error;
  }
}
