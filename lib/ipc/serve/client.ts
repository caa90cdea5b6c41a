// The client of a peer that has only Echo: a server of our own, or a child process.

import type { CallOptions } from "../../common/async.ts";
import { ConfigError, errnoOf } from "../../common/errors.ts";
import { givenEntries } from "../../config/conf.ts";
import { socketPathOf } from "../../config/ipc_target.ts";
import { spawnWithSocket } from "../../runtime/mod.ts";
import { openSocket } from "../session/address.ts";
import { createEcho } from "../session/echo.ts";
import { openSession } from "../session/link.ts";
import type { Session } from "../session/session.ts";
import type { AddressOptions, IpcPeer } from "./types.ts";

type Child = Awaited<ReturnType<typeof spawnWithSocket>>;

/** The descriptor at which a child finds its socket. */
const CHILD_DESCRIPTOR = 3;
/** How long a child may take to end, once its socket has closed. */
const CHILD_EXIT_MS = 5000;

/** A child ends by itself when its socket closes. One that does not is killed. */
async function waitForExit(child: Child): Promise<void> {
  const timer = setTimeout(() => child.kill("SIGKILL"), CHILD_EXIT_MS);
  try {
    await child.exited;
  } finally {
    clearTimeout(timer);
  }
}

async function spawnChild(command: string, args: readonly string[]): Promise<Child> {
  try {
    return await spawnWithSocket(command, [...args, "-ipcfd", `${CHILD_DESCRIPTOR}`]);
  } catch (cause) {
    if (errnoOf(cause) !== "ENOENT") throw cause;
    throw new ConfigError(`Cannot find the program ${command}`, { cause });
  }
}

function createPeer(session: Session, child?: Child): IpcPeer {
  const close = async (): Promise<void> => {
    await session.close();
    if (child) await waitForExit(child);
  };
  return { echo: createEcho(session), close, [Symbol.asyncDispose]: close };
}

/** Connects to the peer that listens on `address`. */
export async function connectPeer(
  address: string,
  options: AddressOptions & CallOptions,
): Promise<IpcPeer> {
  const path = socketPathOf(address, givenEntries(options));
  const socket = await openSocket(path, options);
  return createPeer(await openSession(socket, path, options));
}

/** Starts `command` as a peer, on a socket that it inherits. */
export async function spawnPeer(
  command: string,
  args: readonly string[],
  options: CallOptions,
): Promise<IpcPeer & { pid: number }> {
  const child = await spawnChild(command, args);
  try {
    const session = await openSession(child.socket, `of ${command}`, options);
    return { ...createPeer(session, child), pid: child.pid };
  } catch (error) {
    await waitForExit(child);
    throw error;
  }
}
