// The folder in which stored IDs outlast the process. Each has a file that is named by its digest.

import { ConfigError } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import { within } from "../../common/path.ts";
import { fileFailure, readTextFile } from "../../common/text_file.ts";
import { makeDir, makePrivate, remove, stat, syncFolder } from "../../runtime/mod.ts";
import { replacePrivateFile } from "./private_file.ts";

const FORMAT_VERSION = 1;
const MAX_FILE_BYTES = 1024 * 1024;
const DIGEST = /^[\w-]{43}$/;

function pathOf(folder: string, digest: string): string {
  if (!DIGEST.test(digest)) throw new ConfigError("Expected the digest of an ID, from digestOf()");
  return within(folder, digest);
}

export function writeIdFile(folder: string, digest: string, data: unknown): void {
  const text = JSON.stringify({ version: FORMAT_VERSION, data }) + "\n";
  if (new TextEncoder().encode(text).length > MAX_FILE_BYTES) {
    throw new ConfigError(`Cannot store an ID with over ${MAX_FILE_BYTES} bytes of JSON`);
  }
  try {
    if (stat(folder) === undefined) {
      makeDir(folder);
      makePrivate(folder);
    }
  } catch (cause) {
    throw new ConfigError(`Cannot make the folder ${folder}: ${fileFailure(cause)}`, { cause });
  }
  replacePrivateFile(pathOf(folder, digest), text);
}

/** Gives what was stored under a digest, or `undefined` if there is no such file. */
export function readIdFile(folder: string, digest: string): { data?: unknown } | undefined {
  const path = pathOf(folder, digest);
  function refuse(reason: string, cause?: unknown): never {
    throw new ConfigError(`Cannot read the stored ID ${path}: ${reason}`, { cause });
  }
  const text = readTextFile(path, { maxSize: MAX_FILE_BYTES }, refuse);
  if (text === undefined) return undefined;
  let file: unknown;
  try {
    file = JSON.parse(text);
  } catch {
    refuse("it is not JSON");
  }
  if (!isRecord(file) || file.version !== FORMAT_VERSION) {
    refuse(`it is not of version ${FORMAT_VERSION}`);
  }
  return file;
}

/** Removes the file of a digest, and tells whether there was one. */
export function removeIdFile(folder: string, digest: string): boolean {
  const path = pathOf(folder, digest);
  if (stat(path) === undefined) return false;
  remove(path);
  syncFolder(folder);
  return true;
}
