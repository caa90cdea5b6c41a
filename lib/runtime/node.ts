// The runtime on Node, for the npm package. ./deno.ts says what each function does.

import { execFile, spawn as spawnNode } from "node:child_process";
import { createHash } from "node:crypto";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import * as fs from "node:fs";
import * as net from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import * as tls from "node:tls";
import { isatty } from "node:tty";
import { promisify } from "node:util";
import { errnoOf } from "./errors.ts";
import * as processes from "./node_process.ts";
import { fromNodeSocket } from "./node_socket.ts";
import type { Socket, SocketListener } from "./socket.ts";
import type {
  ChildProcess,
  FileInfo,
  InputStream,
  OutputStream,
  ProcessOutput,
  Signal,
} from "./types.ts";

export { spawnWithSocket } from "./node_process.ts";

export const platform = (): string => process.platform === "win32" ? "windows" : process.platform;
export const env = (name: string): string | undefined => process.env[name];
export const isPermitted = (_name: "env" | "read", _target: string): boolean => true;
export const cwd = (): string => process.cwd();
export const realPath = (path: string): string => fs.realpathSync(path);
export const readFile = (path: string): Uint8Array => fs.readFileSync(path);
export const readDir = (path: string): string[] => fs.readdirSync(path).sort();
export const rename = (from: string, to: string): void => fs.renameSync(from, to);
export const remove = (path: string): void => fs.rmSync(path, { recursive: true, force: true });
export const makePrivate = (path: string): void => fs.chmodSync(path, 0o700);
export const makeDir = (path: string): void => void fs.mkdirSync(path, { recursive: true });
export const makeTempDir = (prefix: string): string => fs.mkdtempSync(join(tmpdir(), prefix));
export const raise = (signal: Signal): void => void process.kill(process.pid, signal);
export const later = (ms: number, handler: () => void): void =>
  void (setTimeout(handler, ms) as unknown as { unref(): void }).unref();

export function stat(path: string): FileInfo | undefined {
  try {
    const info = fs.statSync(path);
    const special = info.isSocket() ? "socket" : "other";
    const kind = info.isFile() ? "file" : info.isDirectory() ? "directory" : special;
    return { kind, size: info.size, modified: info.mtimeMs };
  } catch (error) {
    if (errnoOf(error) !== "ENOENT" && errnoOf(error) !== "ENOTDIR") throw error;
  }
}

export function readHead(path: string, size: number): Uint8Array {
  const file = fs.openSync(path, "r");
  try {
    const bytes = new Uint8Array(size);
    let filled = 0;
    while (filled < size) {
      const count = fs.readSync(file, bytes.subarray(filled));
      if (count === 0) break;
      filled += count;
    }
    return bytes.subarray(0, filled);
  } finally {
    fs.closeSync(file);
  }
}

export function readTail(path: string, size: number): Uint8Array {
  const [file, bytes] = [fs.openSync(path, "r"), new Uint8Array(size)];
  try {
    return bytes.subarray(
      0,
      fs.readSync(file, bytes, 0, size, Math.max(0, fs.fstatSync(file).size - size)),
    );
  } finally {
    fs.closeSync(file);
  }
}

export function writeFile(path: string, text: string, { durable = false } = {}): void {
  fs.writeFileSync(path, text, { flush: durable });
}

/** The socket of Node behind each of ours, which TLS is started on. */
const nodeSockets = new WeakMap<Socket, net.Socket>();

async function opened(socket: net.Socket, event: string, signal?: AbortSignal): Promise<Socket> {
  try {
    await once(socket, event, { signal });
  } catch (error) {
    socket.destroy();
    throw error;
  }
  const ours = fromNodeSocket(socket.setNoDelay(true));
  nodeSockets.set(ours, socket);
  return ours;
}

export function connectTcp(host: string, port: number, signal?: AbortSignal): Promise<Socket> {
  return opened(net.connect({ host, port, keepAlive: true }), "connect", signal);
}

export function connectUnix(path: string): Promise<Socket> {
  return opened(net.connect({ path }), "connect");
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
  return opened(socket, "secureConnect", signal);
}

export async function lookUpHost(host: string): Promise<string> {
  return (await lookup(host)).address;
}

async function listen(address: net.ListenOptions): Promise<SocketListener> {
  const accepted: (Socket | null)[] = [];
  let wake = (): void => {};
  const offer = (socket: Socket | null): void => {
    accepted.push(socket);
    wake();
  };
  const server = net.createServer({ noDelay: true }, (socket) => offer(fromNodeSocket(socket)));
  await once(server.listen(address), "listening");
  return {
    port: (server.address() as net.AddressInfo).port ?? 0,
    async accept(): Promise<Socket | null> {
      while (accepted.length === 0) await new Promise<void>((resolve) => wake = resolve);
      return accepted[0] && accepted.shift()!;
    },
    close(): void {
      server.close();
      offer(null);
    },
  };
}

export const listenTcp = (host: string, port: number): Promise<SocketListener> =>
  listen({ host, port });
export const listenUnix = (path: string): Promise<SocketListener> => listen({ path });

export function run(command: string, args: readonly string[]): Promise<ProcessOutput> {
  return new Promise((resolve, reject) =>
    execFile(
      command,
      args,
      { encoding: "buffer", maxBuffer: Infinity },
      (error, stdout, stderr) => {
        if (errnoOf(error)) return reject(error);
        const code = error ? Number(error.code) || 1 : 0;
        resolve({ code, signal: error?.signal ?? null, stdout, stderr: `${stderr}` });
      },
    )
  );
}

export function spawn(command: string, args: readonly string[]): Promise<ChildProcess> {
  return processes.adopt(spawnNode(command, args, { stdio: ["ignore", "ignore", "pipe"] }));
}

export function socketFromDescriptor(fd: number): Promise<Socket> {
  return Promise.resolve(processes.socketFromDescriptor(fd));
}

export function onSignal(signal: Exclude<Signal, "SIGKILL">, handler: () => void): () => void {
  process.on(signal, handler);
  return () => void process.off(signal, handler);
}

export function sha256(bytes: Uint8Array): Uint8Array {
  return createHash("sha256").update(bytes).digest();
}

async function readInput(into: Uint8Array): Promise<number | null> {
  while (true) {
    try {
      const { bytesRead } = await promisify(fs.read)(0, into, 0, into.length, null);
      return bytesRead === 0 ? null : bytesRead;
    } catch (error) {
      if (errnoOf(error) !== "EAGAIN") throw error;
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  }
}

export const stdin: InputStream = {
  isTerminal: () => isatty(0),
  setRaw(isRaw: boolean): void {
    process.stdin.setRawMode(isRaw);
  },
  read: readInput,
};

function outputStream(fd: number): OutputStream {
  return {
    isTerminal: () => isatty(fd),
    writeSync(bytes: Uint8Array): number {
      try {
        return fs.writeSync(fd, bytes);
      } catch (error) {
        if (errnoOf(error) !== "EAGAIN") throw error;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
        return 0;
      }
    },
  };
}

export const stdout: OutputStream = outputStream(1);
export const stderr: OutputStream = outputStream(2);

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
