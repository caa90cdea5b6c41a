// The runtime on Node, for the npm package. ./deno.ts says what each exported function does.

import { execFile, spawn as spawnNode } from "node:child_process";
import { createHash } from "node:crypto";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import * as net from "node:net";
import process from "node:process";
import { setTimeout } from "node:timers";
import * as tls from "node:tls";
import { errnoOf } from "./errors.ts";
import * as processes from "./node_process.ts";
import { fromNodeSocket } from "./node_socket.ts";
import type { Socket, SocketListener } from "./socket.ts";
import type { ChildProcess, ProcessOutput, Signal } from "./types.ts";

export * from "./node_files.ts";
export { spawnWithSocket } from "./node_process.ts";
export * from "./node_stdio.ts";

export function platform(): string {
  return process.platform === "win32" ? "windows" : process.platform;
}

export function env(name: string): string | undefined {
  return process.env[name];
}

export function isPermitted(_name: "env" | "read" | "write" | "net", _target?: string): boolean {
  return true;
}

export function cwd(): string {
  return process.cwd();
}

/** The socket of Node behind each of ours. TLS has to be started on that one. */
const nodeSockets = new WeakMap<Socket, net.Socket>();

/** Waits for the event that says that `socket` is open. The socket is closed if that fails. */
async function whenOpen(socket: net.Socket, event: string, signal?: AbortSignal): Promise<Socket> {
  try {
    await once(socket, event, { signal });
  } catch (error) {
    socket.destroy();
    throw error;
  }
  socket.setNoDelay(true);
  const ours = fromNodeSocket(socket);
  nodeSockets.set(ours, socket);
  return ours;
}

export function connectTcp(host: string, port: number, signal?: AbortSignal): Promise<Socket> {
  return whenOpen(net.connect({ host, port, keepAlive: true }), "connect", signal);
}

export function connectUnix(path: string): Promise<Socket> {
  return whenOpen(net.connect({ path }), "connect");
}

export function startTls(
  plain: Socket,
  host: string,
  ca: string | undefined,
  signal: AbortSignal,
): Promise<Socket> {
  const socket = tls.connect({
    socket: nodeSockets.get(plain),
    host,
    servername: net.isIP(host) ? undefined : host,
    ca: ca ? [...tls.rootCertificates, ca] : undefined,
  });
  return whenOpen(socket, "secureConnect", signal);
}

export async function lookUpHost(host: string): Promise<string> {
  const { address } = await lookup(host);
  return address;
}

async function listen(address: net.ListenOptions): Promise<SocketListener> {
  const waiting: Socket[] = [];
  let isClosed = false;
  let wakeAcceptor = (): void => {};
  const server = net.createServer({ noDelay: true }, (socket) => {
    waiting.push(fromNodeSocket(socket));
    wakeAcceptor();
  });
  server.listen(address);
  await once(server, "listening");
  return {
    port: (server.address() as net.AddressInfo).port ?? 0,
    async accept(): Promise<Socket | null> {
      while (waiting.length === 0 && !isClosed) {
        await new Promise<void>((resolve) => {
          wakeAcceptor = resolve;
        });
      }
      return waiting.shift() ?? null;
    },
    close(): void {
      server.close();
      isClosed = true;
      wakeAcceptor();
    },
  };
}

export function listenTcp(host: string, port: number): Promise<SocketListener> {
  return listen({ host, port });
}

export function listenUnix(path: string): Promise<SocketListener> {
  return listen({ path });
}

export function run(command: string, args: readonly string[]): Promise<ProcessOutput> {
  const options = { encoding: "buffer", maxBuffer: Infinity } as const;
  return new Promise((resolve, reject) => {
    execFile(command, args, options, (error, stdout, stderr) => {
      // The error's `code` is a name if the program did not start, and otherwise its exit code.
      if (errnoOf(error) !== undefined) {
        reject(error);
        return;
      }
      const code = error ? Number(error.code) || 1 : 0;
      resolve({ code, signal: error?.signal ?? null, stdout, stderr: stderr.toString() });
    });
  });
}

export function spawn(command: string, args: readonly string[]): Promise<ChildProcess> {
  const child = spawnNode(command, args, { stdio: ["ignore", "ignore", "pipe"] });
  return processes.fromNodeChild(child);
}

export function socketFromDescriptor(fd: number): Promise<Socket> {
  return Promise.resolve(processes.socketFromDescriptor(fd));
}

export function onSignal(signal: Exclude<Signal, "SIGKILL">, handler: () => void): () => void {
  process.on(signal, handler);
  return () => {
    process.off(signal, handler);
  };
}

export function raise(signal: Signal): void {
  process.kill(process.pid, signal);
}

export function sha256(bytes: Uint8Array): Uint8Array {
  return createHash("sha256").update(bytes).digest();
}

export function later(ms: number, handler: () => void): void {
  setTimeout(handler, ms).unref();
}

export function noColor(): boolean {
  return Boolean(process.env.NO_COLOR);
}

export function commandLine(): string[] {
  return process.argv.slice(2);
}

export function executableNames(): string[] {
  return [process.argv[1], process.argv0];
}

export function exit(code: number): never {
  process.exit(code);
}
