import { readFile, readHead, stat } from "../runtime/mod.ts";
import { BtcError, errnoOf, messageOf } from "./errors.ts";
import { decodeText, encodingOf } from "./text.ts";

const REASONS: Readonly<Record<string, string>> = {
  EACCES: "permission denied",
  EEXIST: "a file stands where a folder must be",
  EISDIR: "it is a folder",
  ENOENT: "its folder does not exist",
  ENOSPC: "the disk is full",
  ENOTDIR: "a file stands where a folder must be",
  EROFS: "the disk is read-only",
};

/** Why a file could not be read or written, in words. */
export function fileFailure(cause: unknown): string {
  return REASONS[errnoOf(cause) ?? ""] ?? messageOf(cause);
}

/** What a file must be. */
export interface FileLimits {
  /** In bytes: a whole number of KiB, or of MiB. */
  readonly maxSize: number;
  /** Refuses a pipe or a device, whose read may never end. */
  readonly mustBePlain?: boolean;
}

/** A byte that is not UTF-8 is kept in text as this code unit plus its value. */
const KEPT_BYTE_BASE = 0xdc00;
const KEPT_BYTE = /([\udc80-\udcff])/u;

type Refuse = (reason: string, cause?: unknown) => never;

function spellSize(size: number): string {
  return size < 2 ** 20 ? `${size / 2 ** 10} KiB` : `${size / 2 ** 20} MiB`;
}

/** Reads a file that is within `limits`. Gives `undefined` if it does not exist. */
export function readSmallFile(
  path: string,
  { maxSize, mustBePlain }: FileLimits,
  refuse: Refuse,
): Uint8Array | undefined {
  const refuseSize = (): never => refuse(`it is over the limit of ${spellSize(maxSize)}`);
  try {
    const info = stat(path);
    if (info === undefined) return undefined;
    if (info.kind === "directory") refuse(REASONS.EISDIR);
    if (mustBePlain && info.kind !== "file") refuse("it is not a plain file");
    if (info.size > maxSize) refuseSize();
    // A pipe or a device tells no size, so it is read only as far as the limit.
    const bytes = info.kind === "file" ? readFile(path) : readHead(path, maxSize + 1);
    return bytes.length > maxSize ? refuseSize() : bytes;
  } catch (error) {
    if (error instanceof BtcError) throw error;
    return refuse(fileFailure(error), error);
  }
}

/** Reads a text file as people save it. Gives `undefined` if it does not exist. */
export function readTextFile(path: string, limits: FileLimits, refuse: Refuse): string | undefined {
  const bytes = readSmallFile(path, limits, refuse);
  return bytes && decodeText(bytes);
}

function decodeLineKeepingBytes(line: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(line);
  } catch {
    const keep = (byte: number): string =>
      String.fromCharCode(byte < 0x80 ? byte : KEPT_BYTE_BASE + byte);
    return Array.from(line, keep).join("");
  }
}

/**
 * Decodes a file that may hold a password in any encoding, such as Windows-1252. Core compares
 * bytes, so a line that is not UTF-8 keeps its own, for {@linkcode encodeKeptBytes} to give back.
 */
export function decodeKeepingBytes(bytes: Uint8Array): string {
  const text = decodeText(bytes);
  if (!text.includes("\ufffd") || encodingOf(bytes) !== "utf-8") return text;
  const lines: string[] = [];
  let start = 0;
  while (start < bytes.length) {
    const end = bytes.indexOf(0x0a, start) + 1 || bytes.length;
    lines.push(decodeLineKeepingBytes(bytes.subarray(start, end)));
    start = end;
  }
  return lines.join("");
}

/** Encodes text as UTF-8, but for the bytes that {@linkcode decodeKeepingBytes} has kept. */
export function encodeKeptBytes(text: string): Uint8Array {
  const encodePart = (part: string): number[] =>
    KEPT_BYTE.test(part)
      ? [part.charCodeAt(0) - KEPT_BYTE_BASE]
      : [...new TextEncoder().encode(part)];
  return Uint8Array.from(text.split(KEPT_BYTE).flatMap(encodePart));
}
