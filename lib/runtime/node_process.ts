// Processes through Node's modules. Deno has them too, and needs them to pass a socket to a child.

import { type ChildProcess as NodeChild, spawn as spawnNode } from "node:child_process";
import { once } from "node:events";
import { Socket as NodeSocket } from "node:net";
import { constants } from "node:os";
import { fromNodeSocket } from "./node_socket.ts";
import type { Socket } from "./socket.ts";
import type { ChildProcess, Signal, SocketChild } from "./types.ts";

/** A shell reports death by a signal as this number plus the signal's own. */
const SIGNAL_EXIT_BASE = 128;

function exitCodeOf(code: number | null, signal: keyof typeof constants.signals | null): number {
  if (code !== null) return code;
  return SIGNAL_EXIT_BASE + (signal ? constants.signals[signal] : 0);
}

/** Waits until a child of `node:child_process` has started, and gives it the shape of ours. */
export async function fromNodeChild(child: NodeChild): Promise<ChildProcess> {
  let stderr = "";
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    stderr += text;
  });
  const exited: ChildProcess["exited"] = new Promise((resolve) => {
    child.on("close", (code, signal) => {
      resolve({ code: exitCodeOf(code, signal), signal, stderr });
    });
  });
  await once(child, "spawn");
  return {
    pid: child.pid ?? 0,
    exited,
    kill(signal: Signal): void {
      child.kill(signal);
    },
  };
}

/** Starts a program that gets one end of a new socket pair as its descriptor 3. */
export async function spawnWithSocket(
  command: string,
  args: readonly string[],
): Promise<SocketChild> {
  const child = spawnNode(command, args, { stdio: ["ignore", "ignore", "pipe", "pipe"] });
  const started = await fromNodeChild(child);
  return { ...started, socket: fromNodeSocket(child.stdio[3] as NodeSocket) };
}

/** Takes over a socket that this process inherited. */
export function socketFromDescriptor(fd: number): Socket {
  return fromNodeSocket(new NodeSocket({ fd, readable: true, writable: true }));
}
