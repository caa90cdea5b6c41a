import { readFile, stat } from "../runtime/mod.ts";
import { BtcError, errnoOf, messageOf } from "./errors.ts";
import { decodeText } from "./text.ts";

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

const spellSize = (size: number): string =>
  size < 2 ** 20 ? `${size / 2 ** 10} KiB` : `${size / 2 ** 20} MiB`;

/** Reads a file as people save it. Gives `undefined` if it does not exist. */
export function readTextFile(
  path: string,
  { maxSize, mustBePlain }: FileLimits,
  refuse: (reason: string, cause?: unknown) => never,
): string | undefined {
  try {
    const info = stat(path);
    if (info === undefined) return undefined;
    if (info.kind === "directory") refuse(REASONS.EISDIR);
    if (mustBePlain && info.kind !== "file") refuse("it is not a plain file");
    if (info.size > maxSize) refuse(`it is over the limit of ${spellSize(maxSize)}`);
    return decodeText(readFile(path));
  } catch (error) {
    if (error instanceof BtcError) throw error;
    return refuse(fileFailure(error), error);
  }
}
