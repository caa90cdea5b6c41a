import { BtcError, errnoOf, messageOf } from "./errors.ts";
import { readFile, stat } from "./runtime.ts";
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

/** Reads a file of at most `maxMiB` as people save it. Gives `undefined` if it does not exist. */
export function readTextFile(
  path: string,
  maxMiB: number,
  refuse: (reason: string, cause?: unknown) => never,
): string | undefined {
  try {
    const info = stat(path);
    if (info === undefined) return undefined;
    if (info.kind === "directory") refuse(REASONS.EISDIR);
    if (info.size > maxMiB * 2 ** 20) refuse(`it is over the limit of ${maxMiB} MiB`);
    return decodeText(readFile(path));
  } catch (error) {
    if (error instanceof BtcError) throw error;
    return refuse(fileFailure(error), error);
  }
}
