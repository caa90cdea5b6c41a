// The one file of the library that touches the runtime: sockets, files and processes. The npm
// package has ./node.ts in its place. Failures keep the system's `code` (see `errnoOf`),
// except that a denied Deno permission becomes a ConfigError that names the flag to add.
//
// Node's modules cost tens of milliseconds to load, so they are loaded at their first use.

import { ConfigError, errnoOf } from "./errors.ts";
import { closeQuietly, type Socket, type SocketListener } from "./socket.ts";
import type {
  ChildProcess,
  FileInfo,
  InputStream,
  OutputStream,
  ProcessOutput,
  Signal,
  SocketChild,
} from "./types.ts";

function explain(error: unknown, flags: string): unknown {
  if (!(error instanceof Error && /^Requires \w+ access/.test(error.message))) return error;
  return new ConfigError(`Deno denied a permission: run again with ${flags}`, { cause: error });
}

function needing<T>(flags: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw explain(error, flags);
  }
}

async function awaiting<T>(flags: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw explain(error, flags);
  }
}

const netFlag = (host: string, port: number): string =>
  `--allow-net=${host.includes(":") ? `[${host}]` : host}:${port}`;
const unixFlags = (path: string): string =>
  `--allow-read=${path} --allow-write=${path} --allow-net=unix:${path}`;

/** The operating system: `linux`, `darwin`, `windows` or another of Deno's names. */
export function platform(): string {
  return Deno.build.os;
}

/** The value of an environment variable. */
export function env(name: string): string | undefined {
  return needing(`--allow-env=${name}`, () => Deno.env.get(name));
}

/** Whether reading this variable or path needs no prompt. For what is only tried in passing. */
export function isPermitted(name: "env" | "read", target: string): boolean {
  const descriptor = name === "env" ? { name, variable: target } : { name, path: target };
  return Deno.permissions.querySync(descriptor).state === "granted";
}

/** The working folder. */
export function cwd(): string {
  return needing("--allow-read=.", () => Deno.cwd());
}

/** What is at `path`, or `undefined` if nothing is. */
export function stat(path: string): FileInfo | undefined {
  try {
    const info = Deno.statSync(path);
    const special = info.isSocket ? "socket" : "other";
    const kind = info.isFile ? "file" : info.isDirectory ? "directory" : special;
    return { kind, size: info.size, modified: info.mtime?.getTime() ?? 0 };
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    throw explain(error, `--allow-read=${path}`);
  }
}

/** The absolute form of a path that exists, with its links followed. */
export function realPath(path: string): string {
  return needing(`--allow-read=${path}`, () => Deno.realPathSync(path));
}

/** The whole content of a file. */
export function readFile(path: string): Uint8Array {
  return needing(`--allow-read=${path}`, () => Deno.readFileSync(path));
}

/** The first `size` bytes of a file, a pipe or a device, or all of it if it is shorter. */
export function readHead(path: string, size: number): Uint8Array {
  const file = needing(`--allow-read=${path}`, () => Deno.openSync(path));
  try {
    const bytes = new Uint8Array(size);
    let filled = 0;
    while (filled < size) {
      const count = file.readSync(bytes.subarray(filled));
      if (count === null) break;
      filled += count;
    }
    return bytes.subarray(0, filled);
  } finally {
    file.close();
  }
}

/** The last `size` bytes of a file. */
export function readTail(path: string, size: number): Uint8Array {
  const file = needing(`--allow-read=${path}`, () => Deno.openSync(path));
  try {
    file.seekSync(Math.max(0, file.statSync().size - size), Deno.SeekMode.Start);
    const bytes = new Uint8Array(size);
    return bytes.subarray(0, file.readSync(bytes) ?? 0);
  } finally {
    file.close();
  }
}

/** The names in a folder, sorted. */
export function readDir(path: string): string[] {
  const entries = needing(`--allow-read=${path}`, () => [...Deno.readDirSync(path)]);
  return entries.map(({ name }) => name).sort();
}

/** Writes a file. With `durable`, it is on the disk when this returns. */
export function writeFile(path: string, text: string, { durable = false } = {}): void {
  needing(`--allow-write=${path}`, () => {
    Deno.writeTextFileSync(path, text);
    if (!durable) return;
    const file = Deno.openSync(path, { write: true });
    try {
      file.syncSync();
    } finally {
      file.close();
    }
  });
}

/** Moves a file or a folder. A file at `to` is replaced in one step. */
export function rename(from: string, to: string): void {
  const paths = `${from},${to}`;
  needing(`--allow-read=${paths} --allow-write=${paths}`, () => Deno.renameSync(from, to));
}

/** Removes a file, or a folder with all that is in it. Nothing there is no failure. */
export function remove(path: string): void {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch (error) {
    if (errnoOf(error) !== "ENOENT") throw explain(error, `--allow-write=${path}`);
  }
}

/** Lets only our own user at a file. */
export function makePrivate(path: string): void {
  needing(`--allow-write=${path}`, () => Deno.chmodSync(path, 0o700));
}

/** Makes a folder and its parents, if they are missing. */
export function makeDir(path: string): void {
  needing(`--allow-write=${path}`, () => Deno.mkdirSync(path, { recursive: true }));
}

/** Makes a new private folder among the system's temporary files. */
export function makeTempDir(prefix: string): string {
  return needing("--allow-write", () => Deno.makeTempDirSync({ prefix }));
}

/** Opens a TCP connection that sends small writes at once. */
export function connectTcp(hostname: string, port: number, signal?: AbortSignal): Promise<Socket> {
  return awaiting(netFlag(hostname, port), async () => {
    const socket = await Deno.connect({ hostname, port, signal });
    socket.setNoDelay(true);
    socket.setKeepAlive(true);
    return socket;
  });
}

/**
 * Starts TLS on a connection from {@linkcode connectTcp}, and checks that the certificate is that
 * of `hostname`. `ca` adds a root, as PEM. The connection is closed if this fails.
 */
export async function startTls(
  plain: Socket,
  hostname: string,
  ca: string | undefined,
  signal: AbortSignal,
): Promise<Socket> {
  const socket = await Deno.startTls(plain as Deno.TcpConn, { hostname, caCerts: ca ? [ca] : [] });
  const close = (): void => closeQuietly(socket);
  signal.addEventListener("abort", close);
  try {
    await socket.handshake();
    return socket;
  } catch (error) {
    close();
    throw error;
  } finally {
    signal.removeEventListener("abort", close);
  }
}

/** An IP address of a host, from the system's resolver. */
export function lookUpHost(hostname: string): Promise<string> {
  return awaiting(`--allow-net=${hostname}`, async () => {
    const { lookup } = await import("node:dns/promises");
    return (await lookup(hostname)).address;
  });
}

/** Opens a Unix socket. */
export function connectUnix(path: string): Promise<Socket> {
  return awaiting(unixFlags(path), () => Deno.connect({ transport: "unix", path }));
}

function toListener(listener: Deno.Listener, port: number): SocketListener {
  let closed = false;
  return {
    port,
    async accept(): Promise<Socket | null> {
      try {
        const socket = await listener.accept();
        if (port !== 0) (socket as Deno.TcpConn).setNoDelay(true);
        return socket;
      } catch (error) {
        if (closed) return null;
        throw error;
      }
    },
    close(): void {
      if (!closed) listener.close();
      closed = true;
    },
  };
}

/** Listens on a TCP port; 0 picks a free one. */
export function listenTcp(hostname: string, port: number): Promise<SocketListener> {
  return awaiting(netFlag(hostname, port), () => {
    const listener = Deno.listen({ hostname, port });
    return Promise.resolve(toListener(listener, listener.addr.port));
  });
}

/** Listens on a Unix socket. Nothing may be at `path`. */
export function listenUnix(path: string): Promise<SocketListener> {
  return awaiting(
    unixFlags(path),
    () => Promise.resolve(toListener(Deno.listen({ transport: "unix", path }), 0)),
  );
}

/** Runs a program to its end. A missing program fails with `ENOENT`. */
export function run(command: string, args: readonly string[]): Promise<ProcessOutput> {
  return awaiting(`--allow-run=${command}`, async () => {
    const { code, signal, stdout, stderr } = await new Deno.Command(command, { args: [...args] })
      .output();
    return { code, signal, stdout, stderr: new TextDecoder().decode(stderr) };
  });
}

/** Starts a program with no standard input or output. A missing program fails with `ENOENT`. */
export function spawn(command: string, args: readonly string[]): Promise<ChildProcess> {
  return awaiting(`--allow-run=${command}`, () => {
    const io = { stdin: "null", stdout: "null", stderr: "piped" } as const;
    const child = new Deno.Command(command, { args: [...args], ...io }).spawn();
    const exited = Promise.all([child.status, new Response(child.stderr).text()])
      .then(([{ code, signal }, stderr]) => ({ code, signal, stderr }));
    const kill = (signal: Signal): void => {
      try {
        child.kill(signal);
      } catch {
        // It has ended already.
      }
    };
    return Promise.resolve({ pid: child.pid, exited, kill });
  });
}

/** Starts a program that gets one end of a new socket pair as its descriptor 3. */
export function spawnWithSocket(command: string, args: readonly string[]): Promise<SocketChild> {
  return awaiting(
    `--allow-run=${command} --allow-env`,
    async () => await (await import("./node_process.ts")).spawnWithSocket(command, args),
  );
}

/** Takes over a socket that this process inherited. */
export function socketFromDescriptor(fd: number): Promise<Socket> {
  return awaiting(
    "--allow-all",
    async () => (await import("./node_process.ts")).socketFromDescriptor(fd),
  );
}

/** Calls `handler` on `signal`, in place of ending the process. Gives the way to stop that. */
export function onSignal(signal: Exclude<Signal, "SIGKILL">, handler: () => void): () => void {
  if (signal === "SIGTERM" && platform() === "windows") return () => {};
  Deno.addSignalListener(signal, handler);
  return () => Deno.removeSignalListener(signal, handler);
}

/** Sends this process a signal. */
export function raise(signal: Signal): void {
  needing("--allow-run", () => Deno.kill(Deno.pid, signal));
}

let nodeCrypto: typeof import("node:crypto") | undefined;

/** The SHA-256 of `bytes`. */
export function sha256(bytes: Uint8Array): Uint8Array {
  // deno-lint-ignore no-process-global -- importing node:process would load it at start-up.
  nodeCrypto ??= process.getBuiltinModule("node:crypto");
  return nodeCrypto.createHash("sha256").update(bytes).digest();
}

const pendingTimeouts = new Set<AbortSignal>();

/** Calls `handler` after `ms`, unless the process has nothing else to do and exits first. */
export function later(ms: number, handler: () => void): void {
  // The first use of setTimeout loads Node's timers, which would add a third to `btc call`.
  const signal = AbortSignal.timeout(ms);
  pendingTimeouts.add(signal);
  // The signal's own addEventListener would make its timer keep the process alive.
  EventTarget.prototype.addEventListener.call(signal, "abort", () => {
    pendingTimeouts.delete(signal);
    handler();
  });
}

/** Standard input. */
export const stdin: InputStream = {
  isTerminal: () => Deno.stdin.isTerminal(),
  setRaw: (isRaw) => Deno.stdin.setRaw(isRaw),
  read: (into) => Deno.stdin.read(into),
};

function outputStream(name: "stdout" | "stderr"): OutputStream {
  return {
    isTerminal: () => Deno[name].isTerminal(),
    writeSync: (bytes) => Deno[name].writeSync(bytes),
  };
}

/** Standard output. */
export const stdout: OutputStream = outputStream("stdout");

/** Standard error. */
export const stderr: OutputStream = outputStream("stderr");

/** Whether the user has turned colours off, with `NO_COLOR`. */
export function noColor(): boolean {
  return Deno.noColor;
}

/** The words of the command line that follow the program's name. */
export function commandLine(): string[] {
  return Deno.args;
}

/**
 * The path of our own executable, and the name that it was started by. There are none when we run
 * from source, since the executable is then Deno.
 */
export function executableNames(): string[] {
  if (!Deno.build.standalone) return [];
  // deno-lint-ignore no-process-global -- importing node:process would load it at start-up.
  return [Deno.execPath(), process.argv0];
}

/** Ends the process at once. */
export function exit(code: number): never {
  Deno.exit(code);
}
