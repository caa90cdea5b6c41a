// The runtime on Deno, and the only file of the library that names it. The npm package has
// ./node.ts in its place. It stays one file because each module slows the start of `btc call`.
//
// A failure keeps the system's `code`, which `errnoOf` reads. The exception is a permission that
// Deno denies: that becomes a ConfigError, which names the flags to add.
//
// Node's modules take tens of milliseconds to load, so each is loaded at its first use.

import { ConfigError, errnoOf } from "./errors.ts";
import { closeQuietly, type Socket, type SocketListener } from "./socket.ts";
import type {
  ChildProcess,
  FileInfo,
  FileLock,
  InputStream,
  OutputStream,
  ProcessOutput,
  Signal,
  SocketChild,
  WriteOptions,
} from "./types.ts";

/** The oldest Deno that works. docs/installing.md says what the older ones lack. */
const OLDEST_DENO = { major: 2, minor: 8 };

/** Refuses an older Deno at once, which would otherwise fail later and obscurely. */
function checkDenoVersion(): void {
  const [major, minor] = Deno.version.deno.split(".").map(Number);
  const oldest = OLDEST_DENO;
  if (major > oldest.major || (major === oldest.major && minor >= oldest.minor)) return;
  throw new ConfigError(
    `btc needs Deno ${oldest.major}.${oldest.minor} or later, and this is ${Deno.version.deno}: ` +
      "run deno upgrade",
  );
}

// An executable brings the runtime that it was built for.
if (!Deno.build.standalone) checkDenoVersion();

/** The mode of a file that only its owner may use. */
const OWNER_ONLY = 0o700;

/** Turns a denied permission into an error that names `flags`. Any other error stays as it is. */
function explainDenial(error: unknown, flags: string): unknown {
  const isDenial = error instanceof Error && /^Requires \w+ access/.test(error.message);
  if (!isDenial) return error;
  return new ConfigError(`Deno denied a permission: run again with ${flags}`, { cause: error });
}

/** Runs an action that needs the permissions which `flags` grant. */
function withPermission<T>(flags: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw explainDenial(error, flags);
  }
}

async function withPermissionAsync<T>(flags: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw explainDenial(error, flags);
  }
}

function netFlag(host: string, port: number): string {
  const bracketed = host.includes(":") ? `[${host}]` : host;
  return `--allow-net=${bracketed}:${port}`;
}

function unixFlags(path: string): string {
  return `--allow-read=${path} --allow-write=${path} --allow-net=unix:${path}`;
}

/** The operating system: `linux`, `darwin`, `windows` or another of Deno's names. */
export function platform(): string {
  return Deno.build.os;
}

/** The value of an environment variable. */
export function env(name: string): string | undefined {
  return withPermission(`--allow-env=${name}`, () => Deno.env.get(name));
}

/** Whether we may use this variable, path or host without asking the user. */
export function isPermitted(name: "env" | "read" | "write" | "net", target?: string): boolean {
  const descriptor = { name, variable: target, path: target, host: target };
  return Deno.permissions.querySync(descriptor).state === "granted";
}

/** The working folder. */
export function cwd(): string {
  return withPermission("--allow-read=.", () => Deno.cwd());
}

function kindOf(info: Deno.FileInfo): FileInfo["kind"] {
  if (info.isFile) return "file";
  if (info.isDirectory) return "directory";
  return info.isSocket ? "socket" : "other";
}

/** What is at `path`, or `undefined` if nothing is. */
export function stat(path: string): FileInfo | undefined {
  try {
    const info = Deno.statSync(path);
    return { kind: kindOf(info), size: info.size, modified: info.mtime?.getTime() ?? 0 };
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    throw explainDenial(error, `--allow-read=${path}`);
  }
}

/** The absolute form of a path that exists, with its links followed. */
export function realPath(path: string): string {
  return withPermission(`--allow-read=${path}`, () => Deno.realPathSync(path));
}

/** What the symbolic link at `path` points to, or `undefined` if no link is there. */
export function readLink(path: string): string | undefined {
  try {
    return Deno.lstatSync(path).isSymlink ? Deno.readLinkSync(path) : undefined;
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    throw explainDenial(error, `--allow-read=${path}`);
  }
}

/** The whole content of a file. */
export function readFile(path: string): Uint8Array {
  return withPermission(`--allow-read=${path}`, () => Deno.readFileSync(path));
}

/** The first `size` bytes of a file, a pipe or a device, or all of it if it is shorter. */
export function readHead(path: string, size: number): Uint8Array {
  const file = withPermission(`--allow-read=${path}`, () => Deno.openSync(path));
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
  const file = withPermission(`--allow-read=${path}`, () => Deno.openSync(path));
  try {
    const start = Math.max(0, file.statSync().size - size);
    file.seekSync(start, Deno.SeekMode.Start);
    const bytes = new Uint8Array(size);
    const count = file.readSync(bytes) ?? 0;
    return bytes.subarray(0, count);
  } finally {
    file.close();
  }
}

/** The names in a folder, sorted. */
export function readDir(path: string): string[] {
  const entries = withPermission(`--allow-read=${path}`, () => [...Deno.readDirSync(path)]);
  return entries.map(({ name }) => name).sort();
}

/** Writes a file. */
export function writeFile(path: string, text: string, { durable, mode }: WriteOptions = {}): void {
  withPermission(`--allow-write=${path}`, () => {
    Deno.writeTextFileSync(path, text, { mode });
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
  withPermission(`--allow-read=${paths} --allow-write=${paths}`, () => Deno.renameSync(from, to));
}

/** Gives a file a second name, in one step. It fails with `EEXIST` if something is at `to`. */
export function link(from: string, to: string): void {
  const paths = `${from},${to}`;
  withPermission(`--allow-read=${paths} --allow-write=${paths}`, () => Deno.linkSync(from, to));
}

/** Puts the names in a folder on the disk. Windows has no call for that, so there it does nothing. */
export function syncFolder(path: string): void {
  if (platform() === "windows") return;
  const folder = withPermission(`--allow-read=${path}`, () => Deno.openSync(path));
  try {
    folder.syncSync();
  } finally {
    folder.close();
  }
}

/** Removes a file, or a folder with all that is in it. The path need not exist. */
export function remove(path: string): void {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch (error) {
    if (errnoOf(error) !== "ENOENT") throw explainDenial(error, `--allow-write=${path}`);
  }
}

/** Makes a file private to our own user. */
export function makePrivate(path: string): void {
  withPermission(`--allow-write=${path}`, () => Deno.chmodSync(path, OWNER_ONLY));
}

/**
 * Takes the system's exclusive lock on a file, which is created if it is missing. Gives `undefined`
 * if another holder has the lock. The system releases it when the process ends in any way.
 */
export function tryLock(path: string): Promise<FileLock | undefined> {
  return withPermissionAsync(`--allow-read=${path} --allow-write=${path}`, async () => {
    const file = Deno.openSync(path, { write: true, create: true });
    let isLocked = false;
    try {
      isLocked = await file.tryLock(true);
    } finally {
      if (!isLocked) file.close();
    }
    if (!isLocked) return undefined;
    return {
      isAtPath: () => stat(path) !== undefined && Deno.statSync(path).ino === file.statSync().ino,
      release: () => file.close(),
    };
  });
}

/** Makes a folder and its parents, if they are missing. */
export function makeDir(path: string): void {
  withPermission(`--allow-write=${path}`, () => Deno.mkdirSync(path, { recursive: true }));
}

/** Makes a new private folder among the system's temporary files. */
export function makeTempDir(prefix: string): string {
  return withPermission("--allow-write", () => Deno.makeTempDirSync({ prefix }));
}

/** Opens a TCP connection that sends small writes at once. */
export function connectTcp(hostname: string, port: number, signal?: AbortSignal): Promise<Socket> {
  return withPermissionAsync(netFlag(hostname, port), async () => {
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
  return withPermissionAsync(`--allow-net=${hostname}`, async () => {
    const { lookup } = await import("node:dns/promises");
    return (await lookup(hostname)).address;
  });
}

/** Opens a Unix socket. */
export function connectUnix(path: string): Promise<Socket> {
  return withPermissionAsync(unixFlags(path), () => Deno.connect({ transport: "unix", path }));
}

function toListener(listener: Deno.Listener, port: number): SocketListener {
  let isClosed = false;
  return {
    port,
    async accept(): Promise<Socket | null> {
      try {
        const socket = await listener.accept();
        if (port !== 0) (socket as Deno.TcpConn).setNoDelay(true);
        return socket;
      } catch (error) {
        if (isClosed) return null;
        throw error;
      }
    },
    close(): void {
      if (!isClosed) listener.close();
      isClosed = true;
    },
  };
}

/** Listens on a TCP port; 0 picks a free one. */
export function listenTcp(hostname: string, port: number): Promise<SocketListener> {
  return withPermissionAsync(netFlag(hostname, port), () => {
    const listener = Deno.listen({ hostname, port });
    return Promise.resolve(toListener(listener, listener.addr.port));
  });
}

/** Listens on a Unix socket. Nothing may be at `path`. */
export function listenUnix(path: string): Promise<SocketListener> {
  return withPermissionAsync(unixFlags(path), () => {
    const listener = Deno.listen({ transport: "unix", path });
    return Promise.resolve(toListener(listener, 0));
  });
}

/** Runs a program to its end. A missing program fails with `ENOENT`. */
export function run(command: string, args: readonly string[]): Promise<ProcessOutput> {
  return withPermissionAsync(`--allow-run=${command}`, async () => {
    const output = await new Deno.Command(command, { args: [...args] }).output();
    return {
      code: output.code,
      signal: output.signal,
      stdout: output.stdout,
      stderr: new TextDecoder().decode(output.stderr),
    };
  });
}

async function waitForExit(child: Deno.ChildProcess): ChildProcess["exited"] {
  const errorText = await new Response(child.stderr).text();
  const { code, signal } = await child.status;
  return { code, signal, stderr: errorText };
}

/** Starts a program with no standard input or output. A missing program fails with `ENOENT`. */
export function spawn(command: string, args: readonly string[]): Promise<ChildProcess> {
  return withPermissionAsync(`--allow-run=${command}`, () => {
    const io = { stdin: "null", stdout: "null", stderr: "piped" } as const;
    const child = new Deno.Command(command, { args: [...args], ...io }).spawn();
    const kill = (signal: Signal): void => {
      try {
        child.kill(signal);
      } catch {
        // It has ended already.
      }
    };
    return Promise.resolve({ pid: child.pid, exited: waitForExit(child), kill });
  });
}

/** Starts a program that gets one end of a new socket pair as its descriptor 3. */
export function spawnWithSocket(command: string, args: readonly string[]): Promise<SocketChild> {
  return withPermissionAsync(`--allow-run=${command} --allow-env`, async () => {
    const processes = await import("./node_process.ts");
    return await processes.spawnWithSocket(command, args);
  });
}

/** Takes over a socket that this process inherited. */
export function socketFromDescriptor(fd: number): Promise<Socket> {
  return withPermissionAsync("--allow-all", async () => {
    const processes = await import("./node_process.ts");
    return processes.socketFromDescriptor(fd);
  });
}

/** Calls `handler` on `signal`, in place of ending the process. The result undoes that. */
export function onSignal(signal: Exclude<Signal, "SIGKILL">, handler: () => void): () => void {
  if (signal === "SIGTERM" && platform() === "windows") return () => {};
  Deno.addSignalListener(signal, handler);
  return () => Deno.removeSignalListener(signal, handler);
}

/** Sends this process a signal. */
export function raise(signal: Signal): void {
  withPermission("--allow-run", () => Deno.kill(Deno.pid, signal));
}

let nodeCrypto: typeof import("node:crypto") | undefined;

/** The SHA-256 of `bytes`. */
export function sha256(bytes: Uint8Array): Uint8Array {
  // deno-lint-ignore no-process-global -- importing node:process would load it at start-up.
  nodeCrypto ??= process.getBuiltinModule("node:crypto");
  return nodeCrypto.createHash("sha256").update(bytes).digest();
}

/** Keeps the signals of {@linkcode later} from being collected before they fire. */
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

/** How long to wait before reading again from an empty pipe that does not block. */
const READ_RETRY_MS = 10;

async function readInput(into: Uint8Array): Promise<number | null> {
  while (true) {
    try {
      return await Deno.stdin.read(into);
    } catch (error) {
      if (errnoOf(error) !== "EAGAIN") throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, READ_RETRY_MS));
  }
}

/** Standard input. */
export const stdin: InputStream = {
  isTerminal: () => Deno.stdin.isTerminal(),
  setRaw: (isRaw) => Deno.stdin.setRaw(isRaw),
  read: readInput,
};

const NEWLINE = 0x0a;

/** The size of the line buffer that Deno has in front of standard output. */
const LINE_BUFFER_SIZE = 1024;

/** The most bytes that a pipe takes either whole or not at all, which POSIX calls `PIPE_BUF`. */
function atomicWriteSize(): number {
  return platform() === "darwin" ? 512 : 4096;
}

/**
 * The start of `bytes` that goes to standard output in one write.
 *
 * When a pipe that does not block fills up during a write, Deno's line buffer throws EAGAIN and
 * does not say how much it took. Writing the same bytes again would then repeat some of them. Two
 * kinds of write are safe from that: whole lines that a pipe takes in one step, and a long run
 * without a line break, which bypasses the buffer.
 */
function nextPiece(bytes: Uint8Array): Uint8Array {
  const lastBreak = bytes.lastIndexOf(NEWLINE, atomicWriteSize() - 1);
  if (lastBreak >= 0) return bytes.subarray(0, lastBreak + 1);
  const firstBreak = bytes.indexOf(NEWLINE);
  return firstBreak >= 0 ? bytes.subarray(0, firstBreak) : bytes;
}

/** Whether a write of `piece` to standard output failed on a full pipe, and took nothing. */
function tookNothing(error: unknown, piece: Uint8Array): boolean {
  if (errnoOf(error) !== "EAGAIN") return false;
  return piece.at(-1) === NEWLINE || piece.length >= LINE_BUFFER_SIZE;
}

/** Standard output. */
export const stdout: OutputStream = {
  isTerminal: () => Deno.stdout.isTerminal(),
  writeSync(bytes: Uint8Array): number {
    const piece = nextPiece(bytes);
    try {
      return Deno.stdout.writeSync(piece);
    } catch (error) {
      if (tookNothing(error, piece)) return 0;
      throw error;
    }
  },
  async write(bytes: Uint8Array): Promise<number> {
    const piece = nextPiece(bytes);
    try {
      return await Deno.stdout.write(piece);
    } catch (error) {
      if (tookNothing(error, piece)) return 0;
      throw error;
    }
  },
};

/** Standard error, which has no buffer. */
export const stderr: OutputStream = {
  isTerminal: () => Deno.stderr.isTerminal(),
  writeSync(bytes: Uint8Array): number {
    try {
      return Deno.stderr.writeSync(bytes);
    } catch (error) {
      if (errnoOf(error) === "EAGAIN") return 0;
      throw error;
    }
  },
  async write(bytes: Uint8Array): Promise<number> {
    try {
      return await Deno.stderr.write(bytes);
    } catch (error) {
      if (errnoOf(error) === "EAGAIN") return 0;
      throw error;
    }
  },
};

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
