// Files that hold a secret. Only their owner can read them, and they appear whole or not at all.

import { BtcError, ConfigError, errnoOf } from "../../common/errors.ts";
import { encodeHex } from "../../common/hex.ts";
import { folderOf } from "../../common/path.ts";
import { fileFailure } from "../../common/text_file.ts";
import { link, remove, rename, syncFolder, writeFile } from "../../runtime/mod.ts";

const OWNER_READS_AND_WRITES = 0o600;

/** Writes a private file, in place of any that is at `path`. */
export function replacePrivateFile(path: string, text: string): void {
  writeThroughDraft(path, text, (draft) => rename(draft, path));
}

/** Writes a private file, unless one is at `path`. Of two writers at once, the first one wins. */
export function createPrivateFile(path: string, text: string): void {
  writeThroughDraft(path, text, (draft) => {
    try {
      link(draft, path);
    } catch (error) {
      if (errnoOf(error) !== "EEXIST") throw error;
    }
  });
}

function writeThroughDraft(path: string, text: string, publish: (draft: string) => void): void {
  const draft = `${path}.${encodeHex(crypto.getRandomValues(new Uint8Array(8)))}.new`;
  try {
    try {
      writeFile(draft, text, { durable: true, mode: OWNER_READS_AND_WRITES });
      publish(draft);
    } finally {
      remove(draft);
    }
    syncFolder(folderOf(path));
  } catch (cause) {
    if (cause instanceof BtcError) throw cause;
    throw new ConfigError(`Cannot write ${path}: ${fileFailure(cause)}`, { cause });
  }
}
