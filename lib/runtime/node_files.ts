// Files on Node. ./deno.ts says what each exported function does.

import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { errnoOf } from "./errors.ts";
import type { FileInfo, FileLock, WriteOptions } from "./types.ts";

/** The mode of a file that only its owner may use. */
const OWNER_ONLY = 0o700;

function isMissing(error: unknown): boolean {
  return errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR";
}

function kindOf(info: fs.Stats): FileInfo["kind"] {
  if (info.isFile()) return "file";
  if (info.isDirectory()) return "directory";
  return info.isSocket() ? "socket" : "other";
}

export function stat(path: string): FileInfo | undefined {
  try {
    const info = fs.statSync(path);
    return { kind: kindOf(info), size: info.size, modified: info.mtimeMs };
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

export function realPath(path: string): string {
  return fs.realpathSync(path);
}

export function readLink(path: string): string | undefined {
  try {
    return fs.lstatSync(path).isSymbolicLink() ? fs.readlinkSync(path) : undefined;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

export function readFile(path: string): Uint8Array {
  return fs.readFileSync(path);
}

export function readHead(path: string, size: number): Uint8Array {
  const fd = fs.openSync(path, "r");
  try {
    const bytes = new Uint8Array(size);
    let filled = 0;
    while (filled < size) {
      const count = fs.readSync(fd, bytes.subarray(filled));
      if (count === 0) break;
      filled += count;
    }
    return bytes.subarray(0, filled);
  } finally {
    fs.closeSync(fd);
  }
}

export function readTail(path: string, size: number): Uint8Array {
  const fd = fs.openSync(path, "r");
  try {
    const start = Math.max(0, fs.fstatSync(fd).size - size);
    const bytes = new Uint8Array(size);
    const count = fs.readSync(fd, bytes, 0, size, start);
    return bytes.subarray(0, count);
  } finally {
    fs.closeSync(fd);
  }
}

export function readDir(path: string): string[] {
  return fs.readdirSync(path).sort();
}

export function writeFile(path: string, text: string, { durable, mode }: WriteOptions = {}): void {
  fs.writeFileSync(path, text, { flush: durable, mode });
}

export function rename(from: string, to: string): void {
  fs.renameSync(from, to);
}

export function link(from: string, to: string): void {
  fs.linkSync(from, to);
}

export function syncFolder(path: string): void {
  if (process.platform === "win32") return;
  const fd = fs.openSync(path, "r");
  try {
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

export function remove(path: string): void {
  fs.rmSync(path, { recursive: true, force: true });
}

export function makePrivate(path: string): void {
  fs.chmodSync(path, OWNER_ONLY);
}

export function makeDir(path: string): void {
  fs.mkdirSync(path, { recursive: true });
}

export function makeTempDir(prefix: string): string {
  return fs.mkdtempSync(join(tmpdir(), prefix));
}

/** The flag of `open` that locks the file, where the system has one. Node has no name for it. */
const LOCKING_FLAGS: Partial<Record<string, number>> = {
  darwin: 0x20 | fs.constants.O_NONBLOCK,
  freebsd: 0x20 | fs.constants.O_NONBLOCK,
  openbsd: 0x20 | fs.constants.O_NONBLOCK,
  win32: 0x10000000,
};

/**
 * Locks an open file with the program `flock`, since Node has no call for that. The lock belongs to
 * the open file, so it stays ours after the program has ended. Gives `false` if another has it.
 */
function lockWithProgram(fd: number): boolean {
  const { error, status, stderr } = spawnSync("flock", ["-n", "3"], {
    stdio: ["ignore", "ignore", "pipe", fd],
    env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? "/usr/local/bin"}` },
    encoding: "utf8",
  });
  if (status === 0) return true;
  if (status === 1 && stderr === "") return false;
  const reason = error ? `the program flock cannot be run (${error.message})` : stderr.trim();
  throw Object.assign(new Error(reason, { cause: error }), { code: "ENOLCK" });
}

/** Opens a file and locks it. Gives `undefined` if another has the lock. */
function openLocked(path: string): number | undefined {
  const lockingFlag = LOCKING_FLAGS[process.platform];
  let fd: number;
  try {
    fd = fs.openSync(path, fs.constants.O_WRONLY | fs.constants.O_CREAT | (lockingFlag ?? 0));
  } catch (error) {
    if (errnoOf(error) === "EAGAIN" || errnoOf(error) === "EBUSY") return undefined;
    throw error;
  }
  let isLocked = false;
  try {
    isLocked = lockingFlag !== undefined || lockWithProgram(fd);
  } finally {
    if (!isLocked) fs.closeSync(fd);
  }
  return isLocked ? fd : undefined;
}

// deno-lint-ignore require-await -- a failure must reject the promise, as it does on Deno.
export async function tryLock(path: string): Promise<FileLock | undefined> {
  const fd = openLocked(path);
  if (fd === undefined) return undefined;
  return {
    isAtPath: () => fs.statSync(path, { throwIfNoEntry: false })?.ino === fs.fstatSync(fd).ino,
    release: () => fs.closeSync(fd),
  };
}
